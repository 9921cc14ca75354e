"""The transforms with the signatures and rules of numpy.fft."""

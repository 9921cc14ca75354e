"""The transforms with the signatures and rules of scipy.fft."""

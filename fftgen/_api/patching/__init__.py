"""Making numpy.fft and scipy.fft compute with fftgen."""

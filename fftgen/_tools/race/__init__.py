"""The race: fftgen beside every FFT library that is installed, on the same arrays."""

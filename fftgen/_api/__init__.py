"""What users call: plain calls as in NumPy and SciPy, plans and convolution."""

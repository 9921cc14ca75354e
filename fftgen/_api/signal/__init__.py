"""The functions of scipy.signal, with its arguments and its rules."""

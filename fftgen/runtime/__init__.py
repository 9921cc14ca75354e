"""Compiling, caching, loading and running C. Nothing here knows any FFT mathematics."""

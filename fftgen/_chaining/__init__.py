"""Transforms as chains of built-in passes, put together in microseconds.

Each function here stands for a rule of `algebra/rules`, and only fills in the numbers of its
passes. All offsets, steps and pitches count bytes.
"""

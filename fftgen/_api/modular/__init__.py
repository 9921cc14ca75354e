"""Transforms and products of integers, in prime fields."""

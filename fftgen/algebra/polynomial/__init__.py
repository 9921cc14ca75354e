"""Polynomial algebras, from which transforms and their algorithms follow."""

"""The formula language: matrices as expressions, over exact constants."""

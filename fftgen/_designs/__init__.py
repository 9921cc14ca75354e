"""From a problem to a program on paper: the choice of its trees, and their lowering."""

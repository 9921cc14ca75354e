"""From a problem to a callable: planning, tuning, linking and the kernel cache."""

"""The command line, and what it runs: explain, verify and the race."""

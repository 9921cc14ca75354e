"""The road of plain calls: a catalogue of built-in passes, and the run-time planner in C."""

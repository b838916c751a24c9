"""Type names, warnings and progress bars, for every layer."""

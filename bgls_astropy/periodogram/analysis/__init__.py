"""From a curve to an answer, on plain arrays."""

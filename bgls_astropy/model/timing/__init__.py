"""When a fitted signal's events are due, and when they were seen."""

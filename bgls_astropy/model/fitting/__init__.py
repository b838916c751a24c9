"""The fitter."""

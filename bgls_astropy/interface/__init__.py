"""The parts of the class that are not astropy's."""

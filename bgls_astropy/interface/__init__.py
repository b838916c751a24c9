"""The methods of `BayesianLombScargle` that astropy's class lacks.

`construction`, `searches` and `views` are its base classes, and hold the public
docstrings. Start with `searches`, and then `task`, which runs what they ask for.
"""

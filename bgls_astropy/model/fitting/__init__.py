"""The nonlinear fitter, for any sum of signals and kinds of noise.

Start with `evidence`, which states the quantity that is maximised, and then `fitter`,
which runs Newton's method on it and returns an `optimum`. `noise_model` builds the
components of the noise.
"""

"""The data, the noise and the signals, which the periodogram and the search share.

All is plain arrays, without units. Start with `series` (the data), `linear_model` (the
data with their offsets projected out) and `fit` (fitted signals). `priors` lists every
prior of the search. ``fitting`` is the nonlinear fitter, and ``timing`` dates events.
"""

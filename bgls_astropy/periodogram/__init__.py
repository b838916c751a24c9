"""The paper's periodogram: one linear model, evaluated on a grid of frequencies.

Start with `curve`, which joins a model to a backend; `setup` builds it from the user's
arguments. ``projection`` does the least squares, ``significance`` gives false alarms,
and ``analysis`` finds peaks and extracts signals.
"""

"""The paper's periodogram: one linear model, evaluated on a grid of frequencies.

Start with `curve`, which joins a model to a backend; `setup` builds it from the user's
arguments. `projector` does the least squares, `false_alarms` gives significances, and
`peak_search` and `peaks` find and describe the best periods.
"""

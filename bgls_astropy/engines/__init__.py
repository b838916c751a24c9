"""Fast numerical loops, which know nothing of astronomy.

Most give the trigonometric sums ``sum(h * exp(2 pi i f t))`` with a bound on their
error: start with `base`, and then `sweep`, which picks an engine and runs it. `rough`
has the search's scans, and `marginal` is the fitter's inner loop. Each compiled kernel
in ``csrc`` has a NumPy twin.
"""

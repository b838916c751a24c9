"""From a periodogram to an answer, on plain arrays.

Start with `search`, which integrates the posterior over a range. `peaks` makes rows of
it, and `extraction` repeats it for several signals. `spectra`, `stacked` and `growth`
are other views of the same data.
"""

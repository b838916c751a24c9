"""From what users pass to plain, checked numbers.

Units and absolute times come off here, and ``results`` puts them back. Start with
`observations`, which reads the data, and `options`, which reads the rest.
"""

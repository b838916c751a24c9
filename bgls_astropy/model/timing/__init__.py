"""When a fitted signal's transits, eclipses or maxima are due, and when they were seen.

Start with `events`, the interface that `stable` and `wandering` implement. `measure`
times the events in the data.
"""

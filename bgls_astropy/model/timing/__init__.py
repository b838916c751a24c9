"""When a fitted signal's transits, eclipses or maxima are due, and when they were seen.

Start with `events`, which predicts them. `measure` times them in the data.
"""

"""False alarms: how often noise alone reaches a value of the periodogram.

Start with `thresholds`, which chooses between the `analytic` form and the `bootstrap`.
"""

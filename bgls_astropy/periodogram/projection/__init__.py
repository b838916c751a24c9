"""From trigonometric sums to the chi-square that a sinusoid removes.

Start with `projector`. It solves the `normal_equations` from the sums, and solves again
from the columns wherever the `screen` finds that rounding would matter.
"""

"""From sums to the chi-square that a sinusoid removes, and the stable solve."""

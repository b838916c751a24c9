"""The automatic search: `starts` propose, and the evidence of whole systems decides.

Begin with `loop`. Its `moves` change a `system` of signals and noise, mostly by holding
a `contest` for one signal. `report` turns the last system into rows.
"""

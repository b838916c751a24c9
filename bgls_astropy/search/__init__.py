"""The automatic search, which finds a star's signals, their shapes and its noise.

The data flow one way. A `problem` goes through the loop in `automatic`, whose `moves`
build the `joint_model` with the highest evidence. Each of its signals then gets its
`odds`, which makes the `findings`. `ranking` turns those into rows, and fits nothing.

Start with `automatic`, and then read `conditional_search`, which seeks one signal by
fitting the ``shapes`` wherever the ``proposals`` suggest.
"""

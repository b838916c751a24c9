"""The automatic search, which finds a star's signals, their shapes and its noise.

The data flow one way. A `problem` goes through the `loop`, whose `moves` build the
`joint_model` with the highest evidence. The `last_steps` give each of its signals its
`odds`, and make a `result`. The ``report`` turns that into rows, and fits nothing.

Start with `loop`, and then read `conditional_search`, which seeks one signal by fitting
the ``shapes`` wherever the ``proposals`` suggest.
"""

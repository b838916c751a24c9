"""Every star's answer and CPU time, in a file, and the difference of two such files.

``sets`` names the stars, ``run`` searches them, and ``compare`` reads the records.
"""

"""Small helpers that every layer may import.

They import nothing else from the package. `types` has the names of array types, and
`exceptions` the warnings.
"""

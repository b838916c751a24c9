"""What the methods return: tables and immutable objects, with their units put back.

Start with `fitted`, the base of `period_search` and `signals`. Each of its methods
reads the fitted model through a small module, and `stored` is its pickled form.
"""

"""What the methods return: tables and immutable objects, with their units put back.

Start with `result`, the base of `period_search` and `signals`. `stored` is its pickled
form. Every table is a `table.ResultTable`, whose columns are described in `columns`.
"""

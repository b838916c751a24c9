"""pyarrow's tables as ours, with a row per point where they have a row per object."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .binary import optional
from .lists import Lists, unnested
from .table import SourceTable

# pyarrow is optional, so its types cannot be named.
Arrow = Any


def _is_list(column: Arrow) -> bool:
    types = optional("pyarrow", "parquet").types
    tests = types.is_list, types.is_large_list, types.is_fixed_size_list
    return any(test(column.type) for test in tests)


def as_array(column: Arrow) -> Any:  # noqa: ANN401
    """A column for NumPy. Long identifiers must not pass through floats."""
    arrow = optional("pyarrow", "parquet")
    if arrow.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.null_count and arrow.types.is_integer(column.type):
        return np.ma.array(
            np.asarray(column.fill_null(0)), mask=np.asarray(column.is_null())
        )
    try:
        if not arrow.types.is_nested(column.type):
            return np.asarray(column)
    except (arrow.ArrowException, ValueError):
        pass
    # Only if it is used is such a column an error.
    return np.empty((len(column), 0))


def _lists(batch: Arrow) -> dict[tuple[str, str], Lists]:
    """The columns of lists, by nest and by name."""
    is_struct = optional("pyarrow", "parquet").types.is_struct

    def fields(column: Arrow) -> list[tuple[str, Arrow]]:
        return list(zip((f.name for f in column.type), column.flatten(), strict=True))

    found: dict[tuple[str, str], Lists] = {}
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        is_nest = is_struct(column.type)
        for title, part in fields(column) if is_nest else [(name, column)]:
            if _is_list(part):
                items = part.flatten()
                lengths = np.asarray(part.value_lengths().fill_null(0))
                if is_struct(items.type):
                    found |= {
                        (name, n): Lists(as_array(each), lengths)
                        for n, each in fields(items)
                    }
                else:
                    found[name * is_nest, title] = Lists(as_array(items), lengths)
    return found


def source_table(batch: Arrow, asked: Collection[str] = ()) -> SourceTable:
    """A batch of rows. ``asked`` has the names of the columns that the user gave."""
    columns = zip(batch.schema.names, batch.columns, strict=True)
    table = SourceTable.of({name: as_array(each) for name, each in columns})
    return unnested(table, asked, _lists(batch))


def whole_table(table: Arrow, asked: Collection[str] = ()) -> SourceTable:
    """A pyarrow table."""
    batches = table.to_batches()
    if not batches:
        raise ValueError("the table has no rows")
    return SourceTable.joined([source_table(batch, asked) for batch in batches])

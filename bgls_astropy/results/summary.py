"""A result's summary, for a terminal and for a notebook."""

from html import escape

# A notebook would typeset whatever lies between two dollar signs.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


class Summarised:
    """Its ``repr`` is a few lines, and perhaps a small table."""

    def _lines(self) -> list[str]:
        """The summary. The first line is the headline."""
        raise NotImplementedError

    def _cells(self) -> list[list[str]]:
        """A row of headings, and the rows under them."""
        return []

    def _text_cells(self) -> list[list[str]]:
        """Those of `_cells` that the plain summary shows too."""
        return self._cells()

    def _table_lines(self) -> list[str]:
        """`_text_cells`, in aligned columns."""
        cells = self._text_cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]

    def __repr__(self) -> str:
        headline, *lines = self._lines()
        return "\n".join([headline, *self._table_lines(), *lines])

    def _repr_html_(self) -> str:
        headline, *lines = map(escape, self._lines())
        rows = [
            "".join(
                f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row
            )
            for k, row in enumerate(self._cells())
            for tag in ["td" if k else "th"]
        ]
        table = f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>" if rows else ""
        text = "<br>".join([f"<b>{headline}</b>", *lines])
        return f'<div class="{_NO_MATHEMATICS}"><p>{text}</p>{table}</div>'

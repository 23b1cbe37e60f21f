"""Rows of text laid out as a table, for a terminal or a notebook."""

from collections.abc import Sequence
from html import escape


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Plain text, with each column padded to its widest cell."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(title: str, rows: Sequence[Sequence[str]]) -> str:
    """A table under a bold title. All text is escaped."""
    body = "".join(map(_html_row, rows))
    return f"<div><strong>{escape(title)}</strong><table>{body}</table></div>"


def _html_row(row: Sequence[str]) -> str:
    cells = "".join(f'<td style="text-align: left">{escape(cell)}</td>' for cell in row)
    return f"<tr>{cells}</tr>"

"""Answers for people to read, in a terminal or a notebook."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

from ..answers.selection import in_shown_unit, show, shown_unit
from ..markup import aligned, html_table

if TYPE_CHECKING:
    from ..answers.answer import Answer


def heading(name: str, attributes: Mapping[str, Any]) -> str:
    unit = shown_unit(attributes)
    return f"{name} ({unit})" if unit else name


def table_text(answer: "Answer", most: int) -> str:
    """The first `most` rows, in the units typed."""
    from .rows import Rows, lacking_text

    rows = Rows(answer)
    lines = [[heading(name, x.attrs) for name, x in rows.columns.items()]]
    for piece in rows.pieces(max(most, 1000)):
        cells = (
            [
                _cell(value, name in answer.dataset.data_vars)
                for value in in_shown_unit(values[:most], rows.columns[name].attrs)
            ]
            for name, values in piece.items()
        )
        lines += map(list, zip(*cells, strict=True))
        if len(lines) > most:
            break
    fixed = ", ".join(
        f"{name} = {show(x.values.item(), x.attrs)}" for name, x in rows.fixed.items()
    )
    more = f"... and {rows.count - most:,} more rows; narrow the query, or use --rows or export"
    parts = [fixed, aligned(lines[: most + 1]), more * (rows.count > most)]
    return "\n".join([*filter(None, parts), f"({lacking_text(rows.lacking, answer.status.size)})"])


def _cell(value: Any, is_output: bool) -> str:
    if isinstance(value, str):
        return value
    return "-" if value != value else f"{value:.{6 if is_output else 10}g}"


def _overview_rows(answer: "Answer") -> list[list[str]]:
    dataset, rows = answer.dataset, []
    for name, x in dataset.coords.items():
        if x.ndim <= 1 and "group" not in x.attrs and x.size and not x.chunks:
            values = x.values.ravel()
            shown = [show(value, x.attrs) for value in (values if x.size < 6 else values[[0, -1]])]
            rows.append(
                ["axis", str(name), f"{x.size:,}", (", " if x.size < 6 else " ... ").join(shown)]
            )
    for name, x in dataset.items():
        own = "" if x.dims == answer.status.dims else f" [{', '.join(map(str, x.dims))}]"
        rows.append(
            [
                "output",
                heading(str(name), x.attrs),
                f"{x.size:,}",
                x.attrs.get("long_name", "") + own,
            ]
        )
    return rows


def _title(answer: "Answer") -> str:
    from .rows import lacking_text

    return f"{answer.dataset.attrs['kernel']}: {lacking_text(answer.lacking, answer.status.size)}"


def _is_small(answer: "Answer") -> bool:
    outputs = answer.dataset.values()
    return len({x.dims for x in outputs}) == 1 and all(x.size <= 20 for x in outputs)


def overview(answer: "Answer") -> str:
    """The table if it is short, else what the answer holds."""
    if _is_small(answer):
        return table_text(answer, 20)
    return f"{_title(answer)}\n{aligned(_overview_rows(answer))}"


def answer_html(answer: "Answer") -> str:
    if _is_small(answer):
        return f"<pre>{escape(table_text(answer, 20))}</pre>"
    return html_table(_title(answer), _overview_rows(answer))

"""Parameter values as typed: nested lists and tables, with expressions and files at any depth."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.contract.fields import parse_complex
from ...kernels.errors import InputError, in_file, inside, quoted, unknown
from ...kernels.media.measured import Columns
from ...kernels.units import Quantity, parse_quantity
from ..files.tables import match_names, read_table
from ..files.textfile import require_decoded
from .expressions import VARIABLE, Expression

MOST_DEPTH = 32


def self_contained(value: Any, folder: Path, depth: int = 0) -> Any:
    """`value` in JSON's types alone, with the tables that it names read in."""
    if depth > MOST_DEPTH:
        raise InputError(f"is nested more than {MOST_DEPTH} deep; flatten it")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        require_decoded(value, "")
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, complex):
        return str(value).strip("()")
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, np.ndarray):
        plain = value.dtype.kind in "biuf"
        return {"array": value.tolist() if plain else self_contained(value.tolist(), folder, depth)}
    if isinstance(value, Mapping):
        if isinstance(value.get("table"), str | Path):
            return _read_in(value, folder)
        steps: Any = [(str(key), item) for key, item in value.items()]
    elif isinstance(value, list | tuple | range):
        steps = enumerate(value)
    else:
        raise InputError(f"a {type(value).__name__} cannot stand in a spec; use numbers and text")
    result = {}
    for step, item in steps:
        try:
            result[step] = self_contained(item, folder, depth + 1)
        except InputError as error:
            raise error.nest(step) from None
    return result if isinstance(value, Mapping) else list(result.values())


def _read_in(reference: Mapping[str, Any], folder: Path) -> Any:
    """{table, column} is a list of data; {table} alone is a measured medium."""
    path = folder / Path(reference["table"]).expanduser()
    columns = read_table(path)
    with in_file(path):
        if "column" in reference:
            wanted = reference["column"]
            names = list(map(str, wanted if isinstance(wanted, list | tuple) else [wanted]))
            columns = match_names(columns, set(names))
            for name in names:
                if name not in columns:
                    raise unknown("column", name, columns)
            rows = [list(row) for row in zip(*map(columns.__getitem__, names), strict=True)]
            return rows if isinstance(wanted, list | tuple) else columns[names[0]]
        columns = match_names(columns, set(Columns.parameters))
        for name in columns.keys() - Columns.parameters.keys():
            # A column of notes is harmless, but a misspelt one of numbers is not.
            if not any(isinstance(as_number(cell), Quantity) for cell in columns[name]):
                del columns[name]
        Columns(**columns)
    return {**reference, "table": columns, "source": {"text": path.name}}


def as_number(value: Any, strict: bool = False) -> Any:
    """`value` as a Quantity if it is a number, else as it is.

    When `strict`, text such as "3d" or "007" is a label: a unit must follow a space.
    """
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Quantity(value)
    if not isinstance(value, str):
        return value
    quantity = parse_quantity(value) if " " in value.strip() or not strict else None
    number = None if quantity or not value.endswith(("j", "i")) else parse_complex(value)
    return quantity or (value if number is None else Quantity(number))


def compile_template(value: Any, typed: bool) -> Any:
    """Parse the expressions in `value`. Unless a declared field will read it, its units too."""
    if isinstance(value, str):
        if VARIABLE.search(value):
            return Expression(value)
        return value if typed else as_number(value, strict=True)
    if isinstance(value, dict):
        if set(value) == {"text"}:
            return value["text"]
        if set(value) == {"array"} and isinstance(value["array"], list):
            return value["array"] if typed else _as_array(value["array"])
        return {key: _compile_item(key, item, typed) for key, item in value.items()}
    if isinstance(value, list):
        return [_compile_item(position, item, typed) for position, item in enumerate(value)]
    return value


def _compile_item(step: str | int, item: Any, typed: bool) -> Any:
    with inside(step):
        return compile_template(item, typed)


def _as_array(items: list[Any]) -> Any:
    try:
        array = np.array(items)
        return array.astype(complex) if array.dtype.kind == "U" else array
    except ValueError:
        raise InputError(f"{quoted(items)} is not a regular array of numbers") from None


def expressions_in(template: Any, *path: str | int) -> Iterator[tuple[Expression, tuple[Any, ...]]]:
    """Each expression with the steps that lead to it."""
    if isinstance(template, Expression):
        yield template, path
    elif isinstance(template, dict | list):
        for step, item in template.items() if isinstance(template, dict) else enumerate(template):
            yield from expressions_in(item, *path, step)


def substitute(template: Any, variables: Mapping[str, Any]) -> Any:
    """`template` with its expressions evaluated."""
    if isinstance(template, Expression):
        # A label may stand for a table that has expressions of its own.
        return substitute(template.evaluate(variables), variables)
    if not isinstance(template, dict | list):
        return template
    result = {}
    for step, item in template.items() if isinstance(template, dict) else enumerate(template):
        try:
            result[step] = substitute(item, variables)
        except InputError as error:
            raise error.nest(step) from None
    return result if isinstance(template, dict) else list(result.values())

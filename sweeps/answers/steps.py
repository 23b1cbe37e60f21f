"""Operations written as text, for the command line and for a spec's [plot] table."""

import inspect
import re

from ...kernels.errors import InputError, inside, quoted, unknown
from .answer import Answer
from .selection import read_assignments

STEPS = (
    *("pick", "sel", "where", "abs", "real", "imag", "phase", "unwrap", "db"),
    *("min", "max", "mean", "std", "quantile", "integral", "argmin", "argmax", "lowest", "highest"),
    *("peak", "dip", "band", "time_response", "change"),
)


def apply_step(answer: Answer, step: str) -> Answer:
    """A step is an operation's name and then its arguments, as in "quantile 0.9 seed"."""
    name, _, rest = step.strip().partition(" ")
    if name not in STEPS:
        raise unknown("operation", name, STEPS)
    with inside(name):
        if name == "where":
            return answer.where(rest)
        if name == "sel":
            return answer.sel(read_assignments(re.split(r"\s+(?=\w+\s*=)", rest.strip())))
        words: list[str] = []
        for word in rest.replace(",", " ").split():
            # A unit stays with its number, as in "band -10 dB".
            is_unit = (
                words and re.fullmatch(r"[-+.\deE]*\d", words[-1]) and name in ("band", "change")
            )
            if is_unit and word not in answer.dataset.variables:
                words[-1] += f" {word}"
            else:
                words.append(word)
        operation = getattr(answer, name)
        try:
            inspect.signature(operation).bind(*words)
        except TypeError:
            wanted = " ".join(x.upper() for x in inspect.signature(operation).parameters)
            raise InputError(f'{quoted(step)} does not fit; write "{name} {wanted}"') from None
        return operation(*words)

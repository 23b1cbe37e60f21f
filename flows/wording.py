"""Sizes, times and counts as people read and type them."""

import re
import sys

from ..kernels.errors import InputError, quoted

_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "d": 86400}
_SECONDS |= {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


def say(message: str) -> None:
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        return  # a closed pipe or a full disk under the log must not end the run


def read_duration(given: object) -> float:
    """Seconds from 90, "90s", "1h30m", "2 hours", "01:30:00" or Slurm's "2-00:00:00"."""
    text, seconds = str(given).strip().lower(), 0.0
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        days, hours, minutes, rest = (int(part or 0) for part in clock.groups())
        seconds = ((days * 24 + hours) * 60 + minutes) * 60 + rest
    elif re.fullmatch(r"\d+\.?\d*", text):
        seconds = float(text)
    elif re.fullmatch(r"(\d+(\.\d+)?\s*[a-z]+\s*)+", text):
        parts = re.findall(r"([\d.]+)\s*([a-z]+)", text)
        units = [unit[:-1] if len(unit) > 2 and unit[-1] == "s" else unit for _, unit in parts]
        if set(units) <= set(_SECONDS):
            seconds = sum(
                float(x) * _SECONDS[unit] for (x, _), unit in zip(parts, units, strict=True)
            )
    if not seconds:
        raise InputError(
            f'{quoted(given)} is not a duration; write it like "90s", "2h" or "01:30:00"'
        )
    return seconds


def duration(seconds: float) -> str:
    for limit, size, unit in (1e-3, 1e-6, "us"), (1, 1e-3, "ms"), (120, 1, "s"), (7200, 60, "min"):
        if seconds < limit:
            return f"{_short(seconds / size)} {unit}"
    return f"{_short(seconds / 3600)} h" if seconds < 172800 else f"{_short(seconds / 86400)} days"


def size(count: float) -> str:
    power = min(5, max(0, (len(str(int(count))) - 1) // 3))
    return f"{_short(count / 1000**power)} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def rate(points_per_second: float) -> str:
    if 0 < points_per_second < 1:
        return f"{duration(1 / points_per_second)} a point"
    return f"{_short(points_per_second)} points/s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def point_label(variables: dict[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in variables.items()) or "the only point"


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"

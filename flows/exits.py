"""The exit statuses of every command."""

from enum import IntEnum


class Exit(IntEnum):
    COMPLETE = 0
    ERROR = 1
    BAD_INPUT = 2  # nothing was written
    FAILED_POINTS = 3  # or damage, for `verify`
    STOPPED = 75  # the same command carries on

"""A Dask worker that reads its settings and keys from standard input, so they touch no disk."""

import asyncio
import json
import logging
import os
import sys
import tempfile
from typing import Any

import dask.config
from distributed import Worker

from ..node import plugin  # noqa: F401 (loaded now, while the driver is still starting)
from ..node.tether import follow_parent


async def work(options: dict[str, Any]) -> None:
    async with Worker(**options, local_directory=tempfile.gettempdir()) as worker:
        await worker.finished()


def main() -> None:
    follow_parent()
    if line := sys.stdin.readline():
        settings, options = json.loads(line)
        logging.disable(logging.CRITICAL)
        try:
            with dask.config.set(settings):
                asyncio.run(work(options))
        except Exception as error:
            print(f"a worker could not join {options['scheduler_ip']}: {error}", file=sys.stderr)
    os._exit(0)


if __name__ == "__main__":
    main()

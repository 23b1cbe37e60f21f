"""A Prefect server on a socket that it is handed."""

import fcntl
import os
import socket
import sys
from pathlib import Path

from .server import READY


def main() -> None:
    # Two servers must not migrate one database at once.
    with Path(os.environ["PREFECT_HOME"], "starting.lock").open("w") as lock:
        import uvicorn
        from prefect.server.api.server import create_app

        class Announcing(uvicorn.Server):
            async def startup(self, sockets: list[socket.socket] | None = None) -> None:
                fcntl.flock(lock, fcntl.LOCK_EX)
                await super().startup(sockets)
                fcntl.flock(lock, fcntl.LOCK_UN)
                print(READY.decode(), flush=True)

        config = uvicorn.Config(create_app, factory=True, log_level="error", lifespan="on")
        Announcing(config).run([socket.socket(fileno=int(sys.argv[1]))])


if __name__ == "__main__":
    main()

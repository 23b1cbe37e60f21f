"""Throw-away TLS credentials: whoever holds them is part of the cluster, and nobody else is."""

import os
from pathlib import Path
from typing import Any


def new_credentials() -> dict[str, str]:
    """A key and a self-signed certificate, in memory."""
    from distributed import Security

    made: Any = Security.temporary()
    return {"key": made.tls_client_key, "cert": made.tls_client_cert}


def as_files(credentials: dict[str, str], folder: Path) -> dict[str, str]:
    """The same as paths, for workers that start on their own. Only this user can read them."""
    folder.mkdir(mode=0o700)
    for name, text in credentials.items():
        with open(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(text)
    return {name: str(folder / name) for name in credentials}


def tls_settings(credentials: dict[str, str]) -> dict[str, Any]:
    """Dask's configuration for them."""
    settings: dict[str, Any] = {
        f"distributed.comm.tls.{role}.{name}": value
        for role in ("scheduler", "worker", "client")
        for name, value in credentials.items()
    }
    settings["distributed.comm.tls.ca-file"] = credentials["cert"]
    return settings | {"distributed.comm.require-encryption": True}

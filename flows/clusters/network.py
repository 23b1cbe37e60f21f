"""Where a scheduler listens."""

import importlib.util
import socket
from typing import Any

import psutil

from ...kernels.errors import InputError, unknown


def listening_host(interface: str | None) -> str:
    """The address of `interface`; without one, the address that this host's name stands for."""
    if interface is None:
        return socket.gethostbyname(socket.gethostname())
    addresses = {
        name: entry.address
        for name, entries in psutil.net_if_addrs().items()
        for entry in reversed(entries)
        if entry.family == socket.AF_INET
    }
    if interface not in addresses:
        raise unknown("network interface", interface, addresses).nest("interface")
    return addresses[interface]


def require_dashboard(address: str | None) -> dict[str, Any]:
    """Dask's settings for a dashboard, if one is asked for."""
    if address is None:
        return {}
    if not importlib.util.find_spec("bokeh"):
        raise InputError("needs bokeh; install it with `pip install bokeh`", "--dashboard")
    return {"distributed.scheduler.http.routes": ["distributed.http.statics"]}

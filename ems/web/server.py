"""Runs the site on gunicorn."""

import gc
import os
import socket
from typing import Any

from django.db import connections
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

from tenants.errors import Refusal

THREADS = 4  # so that a long download or upload holds up nobody else


def default_workers() -> int:
    return min(max(os.cpu_count() or 1, 2), 8)


def listen(host: str, port: int) -> socket.socket:
    """Done here, since gunicorn would retry a port that is taken and then give only a log line."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = error.strerror if isinstance(error, socket.gaierror) or not error.errno else os.strerror(error.errno)
        raise Refusal.because(
            "cannot_listen",
            "Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port.",
            host=host,
            port=port,
            cause=cause,
        ) from None


class Server(BaseApplication):
    def __init__(self, listener: socket.socket, *, workers: int) -> None:
        self.options = {
            "bind": f"fd://{listener.detach()}",
            "workers": workers,
            "worker_class": "gthread",
            "threads": THREADS,
            "preload_app": True,
            "keepalive": 0,  # kept connections gather on one worker; each new one goes to a worker that is free
            "timeout": 120,
            "graceful_timeout": 10,
            "loglevel": "warning",
            "forwarded_allow_ips": "",  # the settings decide which proxy headers to believe
            "control_socket_disable": True,
        }
        super().__init__()

    def load_config(self) -> None:
        for name, value in self.options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        from ems.wsgi import application

        get_resolver().check()  # imports every view once, before the workers are forked
        connections.close_all()
        gc.freeze()  # or each full collection walks all that was imported, and holds a request up meanwhile
        return application

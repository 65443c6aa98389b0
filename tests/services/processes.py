"""Real installations and servers, as processes on loopback that the tests start and end."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import redis

ROOT = Path(__file__).parents[2]
MANAGE = [sys.executable, str(ROOT / "manage.py")]
_SETTINGS = ("EMS_", "DJANGO_", "CELERY_", "DATABASE_URL", "REDIS_URL", "PYTHONDONTWRITEBYTECODE")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(0.05)
    return result


class Service:
    """A process in a group of its own, so that its children end with it."""

    def __init__(self, command, *, env=None, cwd=None):
        self.process = subprocess.Popen(command, env=env, cwd=cwd, stdin=subprocess.DEVNULL, start_new_session=True)

    def children(self):
        listed = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True, text=True).stdout
        return [int(pid) for pid, parent in map(str.split, listed.splitlines()) if int(parent) == self.process.pid]

    def kill(self):
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


class Redis:
    """It keeps nothing, so a restart loses every message."""

    def __init__(self, folder):
        self.port, self.folder, self.service = free_port(), folder, None
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis(host="127.0.0.1", port=self.port, retry=None)

    def start(self, command=None):
        command = command or ["redis-server", "--port", str(self.port)]
        self.service = Service(
            [*command, "--bind", "127.0.0.1", "--save", "", "--logfile", "redis.log"], cwd=self.folder
        )
        wait_for(self._answers, "Redis")
        return self

    def close(self):
        if self.service:
            self.service.kill()

    def _answers(self):
        with contextlib.suppress(redis.ConnectionError):
            return self.client.ping()


@contextlib.contextmanager
def scratch_database(server_url, copy_of=None):
    """The URL of a new database on a server that is already running. It is dropped afterwards."""
    name = f"ems_scratch_{uuid.uuid4().hex}"
    template = urlsplit(copy_of).path[1:] if copy_of else "template0 ENCODING 'UTF8'"
    with psycopg.connect(server_url, autocommit=True, connect_timeout=3) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Installation:
    """On SQLite and without workers, unless DATABASE_URL and REDIS_URL are among the settings."""

    def __init__(self, home, *, source=ROOT, **settings):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(_SETTINGS)}
        self.home, self.services = Path(home), []
        self.env = inherited | {"EMS_HOME": str(home), "PYTHONPATH": str(source)} | settings
        self.manage = [sys.executable, str(source / "manage.py")]

    def attempt(self, *arguments):
        command = [*self.manage, *map(str, arguments)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=600)

    def ems(self, *arguments):
        result = self.attempt(*arguments)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout) if "--json" in arguments else result.stdout

    def python(self, code):
        return self.ems("shell", "--no-imports", "--command", code)

    def start(self, *arguments, program=MANAGE):
        self.services.append(Service([*program, *arguments], env=self.env))
        return self.services[-1]

    def connect(self, **options):
        return psycopg.connect(self.env["DATABASE_URL"], **options)

    def rows(self, query, *parameters):
        with self.connect(autocommit=True) as database:
            return database.execute(query, parameters or None).fetchall()

    def close(self):
        for service in self.services:
            service.kill()

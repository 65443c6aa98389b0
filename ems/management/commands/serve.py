"""Serve the portal, the resident's page and the API."""

from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from ems import environment
from ems.access.first_user import setup_key
from ems.management.base import EmsCommand
from ems.web.address import as_host
from ems.web.server import Server, default_workers, listen
from tenants.errors import Refusal

EVERY_ADDRESS = {"0.0.0.0", "::", ""}


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: this machine only)")
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="default 8000; 0 takes a free one")
        parser.add_argument("--workers", type=int, default=default_workers(), metavar="N", help="server processes")

    def handle(self, *args: Any, host: str, port: int, workers: int, **options: Any) -> None:
        if not 0 <= port <= 65_535:
            raise Refusal.because("bad_port", "--port must be from 0 to 65535, not {port}.", port=port)
        if workers < 1:
            raise Refusal.because("bad_worker_count", "--workers must be 1 or more, not {workers}.", workers=workers)
        listener = listen(host, port)
        name = "127.0.0.1" if host in EVERY_ADDRESS else as_host(host)
        settings.ALLOWED_HOSTS.append(name)
        if not environment.text("EMS_URL"):
            settings.SITE_URL = f"http://{name}:{listener.getsockname()[1]}"
            if host in EVERY_ADDRESS:
                self.warn(["Other machines are refused until EMS_URL gives the address that they use."])
        self.say_addresses(settings.SITE_URL)
        Server(listener, workers=workers).run()

    def say_addresses(self, site: str) -> None:
        self.say(f"Residents  {site}/\nManagers   {site}/admin/\nAPI        {site}/api/v1/docs/")
        if key := setup_key():
            self.say(f"\nThere is no administrator yet. To become one, open\n  {site}/setup/{key}/")
        self.say("\nPress Ctrl-C to stop.")
        self.stdout.flush()

"""A resident's month of usage, from `ems serve` on PostgreSQL: 200 units, a year of readings, 8 clients."""

import argparse
import os
import random
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from statistics import median, quantiles

from benchmarks.measuring import show
from benchmarks.portfolio.bench import Bench, call
from tests.services.processes import MANAGE, Installation, free_port

CLIENTS = 8
WARM_UP = 64
LEAST_ROWS = {"day": 28, "interval": 28 * 48}
Ask = tuple[str, str, int]  # a path, a token and the least rows that a right reply has


def measure(site: Installation, strata_code: str, requests: int = 1200) -> None:
    for step in LEAST_ROWS:
        figures = call(site, "timings", strata_code, step, requests, module="benchmarks.api")
        note = "median {median_ms:.0f} ms, {rate:.0f} a second; {alone_ms:.0f} ms for one client".format(**figures)
        show(
            f"API: a month by {step}, {CLIENTS} clients, 95th percentile", figures["p95_ms"], "ms", most=100, note=note
        )


def timings(strata_code: str, step: str, requests: int) -> dict[str, float]:
    """Runs inside an installation."""
    asks = random.Random(0).choices(_residents_months(strata_code, step), k=WARM_UP + requests)
    with _server() as port, ThreadPoolExecutor(CLIENTS) as pool:

        def run(batch: list[Ask]) -> list[float]:
            shares = pool.map(_client, [port] * CLIENTS, [batch[client::CLIENTS] for client in range(CLIENTS)])
            return [ms for share in shares for ms in share]

        run(asks[:WARM_UP])
        began = time.perf_counter()
        times_ms = run(asks[WARM_UP:])
        rate = requests / (time.perf_counter() - began)
        alone_ms = median(_client(port, asks[:WARM_UP]))
    return {"p95_ms": quantiles(times_ms, n=20)[-1], "median_ms": median(times_ms), "rate": rate, "alone_ms": alone_ms}


def _residents_months(strata_code: str, step: str) -> list[Ask]:
    """Every month that a tenant spent whole in the building."""
    from django.utils import timezone

    from billing.periods.models import AccountMonth
    from billing.periods.months import refresh_months
    from ems.access.tokens import issue_token
    from ems.access.users import ensure_user, link_account
    from tenants.models import Strata

    strata, now, tokens = Strata.named(strata_code), timezone.now(), {}
    refresh_months(strata, now=now)
    for account in strata.accounts.exclude(occupancies=None):
        user = ensure_user(f"benchmark-{account.pk}@example.com")
        link_account(user, account)
        tokens[account.pk] = issue_token(user, "The benchmark", now=now)[1]
    months = AccountMonth.objects.filter(account__in=tokens).order_by("pk")
    return [
        (f"/api/v1/accounts/{account}/usage/?by={step}&from={first}&to={last}", tokens[account], LEAST_ROWS[step])
        for account, first, last, days in months.values_list("account", "month__first_day", "month__last_day", "days")
        if len(days) >= 28 and all(days)
    ]


@contextmanager
def _server() -> Iterator[int]:
    port = free_port()
    with subprocess.Popen([*MANAGE, "serve", "--port", str(port)], stdout=subprocess.PIPE) as server:
        try:
            server.stdout.readline()  # it is listening once it has spoken
            yield port
        finally:
            server.terminate()


def _client(port: int, asks: list[Ask]) -> list[float]:
    """One request straight after another, on one connection."""
    times_ms = []
    with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        for path, token, least_rows in asks:
            began = time.perf_counter()
            connection.request("GET", path, headers={"Authorization": f"Bearer {token}"})
            response = connection.getresponse()
            body = response.read()
            times_ms.append(1000 * (time.perf_counter() - began))
            if response.status != 200 or body.count(b'"start"') < least_rows:
                raise RuntimeError(f"{path} gave {response.status}: {body[:200]!r}")
    return times_ms


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.api", description=__doc__)
    parser.add_argument("--requests", type=int, default=1200)
    parser.add_argument(
        "--postgres",
        default=os.environ.get("EMS_TEST_POSTGRES_URL", "postgresql://127.0.0.1/postgres"),
        metavar="URL",
        help="a server on which a scratch database is made and dropped",
    )
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores for server, database and clients, with a load of {os.getloadavg()[0]:.1f} before")
    with Bench(1, 200, 12, options.postgres, embedded=False).installation(embedded=False) as site:
        call(site, "add_buildings", [0], 200, 365)
        measure(site, "b0", options.requests)


if __name__ == "__main__":
    main()

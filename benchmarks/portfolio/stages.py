"""One building with a year of half-hours, from its files to the API. Each stage is a whole process."""

from benchmarks import api
from benchmarks.measuring import show, timed
from benchmarks.portfolio.bench import Bench, call

CODE = "tower"
SET_UP = f"from django.utils import timezone; from tenants.models import Strata; strata = Strata.named('{CODE}')\n"
SETTLE = "from billing.periods.months import refresh_months; refresh_months(strata, now=timezone.now())"
ISSUE = "from billing.invoices import runs; runs.issue_period(strata, *runs.next_period(strata), now=timezone.now())"
PRINT = "from billing.invoices.documents import print_missing; print_missing(strata)"


def measure(bench: Bench) -> None:
    print(f"Stages: {bench.units} units and a year, on {'SQLite' if bench.embedded else 'PostgreSQL'}")
    with bench.installation(embedded=bench.embedded) as site:

        def stage(name: str, *command: object, most: float = 0) -> tuple[float, float]:
            seconds, megabytes = timed(site, *command)
            show(name, seconds, "s", most=most, note=f"{megabytes:.0f} MB")
            return seconds, megabytes

        def script(name: str, code: str) -> float:
            return stage(name, "shell", "--no-imports", "--command", SET_UP + code)[0]

        call(site, "write_files", str(site.home), CODE, bench.units, "2025-06-30")
        show("ems --help", timed(site, "--help")[0], "s", most=0.5)
        stage("load the building", "load_building", site.home / "building.toml")
        stage("import the year, as CSV", "import_readings", CODE, site.home / "readings.csv")
        stage("plan a day", "plan", CODE, "--date", "2025-06-30")
        peaks = [
            stage(f"bill --json, a {name}", "bill", CODE, "--from", "2024-07-01", "--to", last, "--json", most=most)[1]
            for name, last, most in [("quarter", "2024-09-30", 2), ("year", "2025-06-30", 5)]
        ]
        show("  their peak memory", max(peaks), "MB", most=1000)
        script("settle and store twelve months", SETTLE)
        seconds = script("issue a month", ISSUE) + script("print it", PRINT)
        show("  issued and printed", seconds, "s", most=45)
        stage("verify", "verify")
        stage("back up", "backup", site.home)
        api.measure(site, CODE)

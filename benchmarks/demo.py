"""The demo from an empty home, and one invoice's printing: python -m benchmarks.demo"""

import os
import statistics
import tempfile
from functools import partial

from benchmarks.measuring import seconds, show, timed
from tests.services.processes import Installation


def printing_seconds() -> float:
    import django

    django.setup()
    from billing.invoices.models import Invoice
    from billing.invoices.printing import print_invoice

    invoices = [invoice.content for invoice in Invoice.objects.all()]
    print_invoice(invoices[0])  # each process loads WeasyPrint and the fonts once
    return statistics.median(seconds(partial(print_invoice, invoice)) for invoice in invoices * 3)


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        site = Installation(home)
        elapsed, megabytes = timed(site, "demo", "--out", site.home / "documents")
        show("ems demo, from an empty home", elapsed, "s", most=30)
        show("  its peak memory", megabytes, "MB", most=500)
        os.environ.update(EMS_HOME=home, DATABASE_URL="", REDIS_URL="", DJANGO_SETTINGS_MODULE="ems.settings")
        show("Printing one of its invoices (median)", 1000 * printing_seconds(), "ms", most=350)


if __name__ == "__main__":
    main()

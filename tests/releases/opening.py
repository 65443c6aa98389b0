"""Opens every line of every invoice down to its intervals, inside an installation's own process."""

from billing.invoices.models import Invoice
from ems.resident.working import Workings, has_working


def cents_unexplained():
    """For each line that has intervals, by how many cents they miss it."""
    missed = []
    for invoice in Invoice.objects.all():
        workings = Workings(invoice)
        for line in invoice.content.lines:
            if has_working(invoice, line):
                working = workings.of(line)
                explained = sum(step.cents for step in working.intervals()) + working.withheld_cents
                missed.append(abs(float(line.amount) * 100 - explained))
    return missed

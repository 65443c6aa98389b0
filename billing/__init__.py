"""From readings to money: tariffs, settlement, invoices, the journal and reports."""

import tenants  # noqa: F401 - it installs the hook for names that have moved

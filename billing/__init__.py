"""From readings to money: tariffs, settlement, invoices, the journal and reports."""

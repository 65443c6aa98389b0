"""Pages for the month's run, invoices, payments and reports."""

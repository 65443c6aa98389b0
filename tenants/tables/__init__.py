"""The one tolerant reader of tables, as people and spreadsheets save them. Start at `reading.read_table`."""

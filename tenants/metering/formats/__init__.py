"""Meter data files, recognised by their content and read into channels. Start at `reading.read_file`."""

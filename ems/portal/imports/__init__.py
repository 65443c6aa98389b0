"""Every upload goes the same way: the files are held, previewed in the background, and then stored."""

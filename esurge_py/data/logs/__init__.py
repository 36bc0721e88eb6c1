"""Logs, with a row for each encounter. `reading` runs the other modules in turn."""

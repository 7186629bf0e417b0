"""The published warehouse: writing, reading and exporting it."""

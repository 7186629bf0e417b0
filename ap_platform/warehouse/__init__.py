"""The published warehouse: its dictionary, its provenance, and reading it."""

"""Keyword candidates for an issue, from Wikipedia."""

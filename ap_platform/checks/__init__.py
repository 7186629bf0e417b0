"""Checks on a run's tables. A failed blocking check stops publication."""

"""The steps of a run: each reads a study's tables and writes some more."""

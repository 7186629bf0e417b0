"""Dagster only: thin assets and checks over the stages, and the ways to run them."""

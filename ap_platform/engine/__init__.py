"""Stamps, batches, the store and dbt. Knows no particular stage, and nothing of Dagster."""

"""The graph of stages and what is out of date in it. Knows nothing of Dagster."""

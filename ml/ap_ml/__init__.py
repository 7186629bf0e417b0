"""Classifiers and other learned models. Knows neither Dagster nor the warehouse."""

import os

# Threads that spin while they wait slow each other threefold once another program takes a core.
# OpenMP reads this as torch loads.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

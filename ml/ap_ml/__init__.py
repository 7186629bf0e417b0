"""Classifiers and other learned models. Knows neither Dagster nor the warehouse."""

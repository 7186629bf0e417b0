"""The model itself: arrays in, small dataclasses out. Knows neither Dagster nor the warehouse."""

"""The model's parameters."""

"""The one error that a user of these models can put right."""


class ModelError(Exception):
    """A model cannot be loaded, trained or run. The message says what to change."""

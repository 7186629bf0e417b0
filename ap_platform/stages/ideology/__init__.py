"""Which group each user is in."""

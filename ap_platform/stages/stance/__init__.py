"""Which side each post takes."""

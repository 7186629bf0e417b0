"""The warehouse and the report."""

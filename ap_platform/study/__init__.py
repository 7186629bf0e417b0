"""A study is a folder: its settings, and where a run keeps things."""

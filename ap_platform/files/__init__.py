"""The one place that reads users' files: compression, encodings, lines, CSV and JSON."""

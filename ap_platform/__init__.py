"""Measure affective polarization from social-media posts."""

__version__ = "0.1.0"

"""Fetch the Bluesky accounts that a study lists, into files that the study reads."""

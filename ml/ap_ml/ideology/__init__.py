"""Ideology: ideal points from retweets of elites, then a classifier on text."""

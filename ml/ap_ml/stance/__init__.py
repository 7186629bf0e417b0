"""Stance classifiers: a text and a target in, three probabilities out."""

STANCES = ("favor", "against", "neutral")

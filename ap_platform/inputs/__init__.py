"""Readers of the tables that users give: labels, elites, edges, panels and references."""

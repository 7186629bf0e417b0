"""Mentions, links and keywords in a post's text."""

"""Expressions, from muscles placed on an avatar's own face."""

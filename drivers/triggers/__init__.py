"""Pedals and buttons."""

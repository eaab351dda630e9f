"""Rigid alignment, robust least squares and mesh operations: nothing about people."""

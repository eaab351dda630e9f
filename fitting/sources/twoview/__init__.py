"""Avatars from a front and a profile photograph."""

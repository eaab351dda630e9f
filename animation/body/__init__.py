"""Gestures, idling and motion capture, on an avatar's own skeleton."""

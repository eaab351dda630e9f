"""The head's shape. See docs/face.md."""

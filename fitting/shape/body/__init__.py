"""The body's shape. See docs/body.md."""

"""A software renderer, so that previews and texture baking need no GPU and no display."""

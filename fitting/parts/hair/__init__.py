"""Hair and headwear."""

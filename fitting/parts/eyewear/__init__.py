"""Glasses, as a rigid part of their own. See docs/glasses.md."""

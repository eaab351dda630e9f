"""The template, fitted to what was seen."""

"""A booth's snapshot."""

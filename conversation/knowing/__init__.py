"""From a visitor's words to a reply."""

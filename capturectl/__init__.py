"""The avatar booth: command line, daemon, store, delivery and console."""

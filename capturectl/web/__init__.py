"""What every HTTP server of ours shares: who may ask, the built pages, and the listener."""

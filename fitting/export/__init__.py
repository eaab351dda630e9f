"""Models as files: one GLB that is also a VRM 1.0."""

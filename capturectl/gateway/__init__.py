"""A host that passes booths' avatars on over HTTP, for browsers and engines with no ZeroMQ."""

"""From a snapshot to an avatar, with no devices or sockets."""

"""A VR room: a host that follows booths and shows their avatars to browsers."""

"""Finding spectacle frames in posed views."""

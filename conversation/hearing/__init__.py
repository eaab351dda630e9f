"""From sound to words, on this machine."""

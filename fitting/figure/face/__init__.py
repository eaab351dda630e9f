"""The face's morph targets."""

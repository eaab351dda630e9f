"""Camera models, and solving for them from photographs of a checkerboard."""

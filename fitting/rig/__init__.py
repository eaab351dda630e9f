"""The template mesh, its skeleton, and posing it."""

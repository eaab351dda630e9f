"""Finding faces, their landmarks and the outline of a person in a photograph."""

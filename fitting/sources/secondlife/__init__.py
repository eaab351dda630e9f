"""Second Life and OpenSimulator shapes, whose faces are set by integer sliders."""

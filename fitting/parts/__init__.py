"""What goes on a fitted shape, built from the evidence whatever its source."""

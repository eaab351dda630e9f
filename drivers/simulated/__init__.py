"""A booth with no hardware: two cameras, a depth sensor and a pedal around a rendered scene."""

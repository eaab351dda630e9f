"""DSLRs and mirrorless cameras over USB, through libgphoto2."""

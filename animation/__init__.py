"""Speech, expression and body language for the avatars that the booth makes."""

"""The shape of the head: from landmarks, from dense stereo, and from the outline."""

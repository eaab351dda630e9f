"""From a fitted figure to a dressed, skinned model with a face rig."""

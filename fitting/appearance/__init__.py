"""The colours of a person: skin, hair, eyes and shirt."""

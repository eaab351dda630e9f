"""Avatars from a scanned head or an MRI volume."""

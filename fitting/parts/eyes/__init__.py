"""The eyeball's texture."""

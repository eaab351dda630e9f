"""Avatars that listen and answer. See docs/conversation.md."""

"""Serving the store's log to VR hosts."""

from capturectl.publisher.publisher import Publisher

__all__ = ["Publisher"]

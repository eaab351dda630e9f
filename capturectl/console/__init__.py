"""The operator's console and the guest's screen, served from inside the daemon."""

from capturectl.console.server import serve

__all__ = ["serve"]

"""Serving the store's log to VR hosts."""

from capturectl.publisher.publisher import Publisher
from capturectl.publisher.stations import StationStatus

__all__ = ["Publisher", "StationStatus"]

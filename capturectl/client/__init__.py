"""Receive avatars from booths. See docs/hosts.md.

with Subscriber(["tcp://booth:5555"], cursor=Path("cursor.json")) as subscriber:
    for event in subscriber:
        ...
"""

from capturectl.client.booth import Booth
from capturectl.client.dealer import Problem
from capturectl.client.fetch import fetch_avatar, fetch_preview
from capturectl.client.subscriber import Subscriber
from capturectl.wire import Assignment, Avatar, Removal, Variant

__all__ = [
    "Assignment",
    "Avatar",
    "Booth",
    "Problem",
    "Removal",
    "Subscriber",
    "Variant",
    "fetch_avatar",
    "fetch_preview",
]

"""Receive avatars from booths. See docs/hosts.md.

with Subscriber(["tcp://booth:5555"], cursor=Path("cursor.json")) as subscriber:
    for event in subscriber:
        ...
"""

from capturectl.client.booth import Booth, fetch_avatar, fetch_preview
from capturectl.client.link import Problem
from capturectl.client.subscriber import Subscriber
from capturectl.wire import Avatar, Removal

__all__ = ["Avatar", "Booth", "Problem", "Removal", "Subscriber", "fetch_avatar", "fetch_preview"]

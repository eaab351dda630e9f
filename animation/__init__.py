"""Speech, expressions and body language for the booth's avatars. See docs/animation.md."""

from animation.performer import Performance, Performer
from animation.speech.listener import Listener

__all__ = ["Listener", "Performance", "Performer"]

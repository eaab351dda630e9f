"""Sound, its timing, and the mouth shapes that go with it."""

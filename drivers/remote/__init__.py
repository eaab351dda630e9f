"""Devices on another machine: the bridge that serves one, and the drivers that use it."""

"""The daemon: an asyncio loop that supervises one process per device and one that fits.

`service` starts and stops it, and `booth` is what the control socket and the console drive.
This file imports nothing, because every child process passes through it.
"""

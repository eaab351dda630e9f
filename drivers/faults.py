"""How a device says that it failed, and whether trying again can help."""

from boothkit.errors import BoothError


class DeviceFault(BoothError):
    """Raise one of the two subclasses. After either, the device is closed and built afresh."""

    permanent = False


class TemporaryFault(DeviceFault):
    """The device may come back: it is unplugged, busy, slow or switched off."""


class PermanentFault(DeviceFault):
    """Nothing will work until someone changes the config or the installation."""

    permanent = True


class StateError(RuntimeError):
    """A device was called before `open` or after `close`: the caller's mistake, not a fault."""

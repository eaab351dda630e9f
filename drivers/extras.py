"""Importing a device's library only when the device is used."""

import importlib
from typing import Any

from boothkit.errors import MissingExtraError


def import_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:  # OSError: the binding is there, its C library is not
        raise MissingExtraError.of(extra, error) from error

"""The libraries of the `converse` extra, imported where they are used."""

import importlib
from typing import Any

from boothkit.errors import MissingExtraError


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingExtraError.of("converse", error) from error

"""Hatchling's hook that takes the client's modules from the checkout around this folder."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ModulesHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        here = Path(self.root)
        source = here if (here / "PKG-INFO").exists() else here.parent  # an sdist carries them
        for name in self.config["modules"]:
            build_data["force_include"][str(source / name)] = name

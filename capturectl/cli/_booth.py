"""The options that say which booth a subcommand means."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from capturectl.places import default_config, default_data_dir

config_option = click.option(
    "--config",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The booth's TOML file.  [default: booth.toml, here or in /etc/capturectl]",
)
data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, readable=False, path_type=Path),
    help="The booth's data directory.  [default: from the config]",
)


def data_dir_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add --data-dir and --config, and call `function` with the `data_dir` that they name."""

    @data_dir_option
    @config_option
    @functools.wraps(function)
    def resolved(data_dir: Path | None, config: Path | None, **arguments: Any) -> None:
        function(data_dir=data_dir or _configured_data_dir(config or default_config()), **arguments)

    return resolved


def _configured_data_dir(config: Path | None) -> Path:
    if config is None:
        return default_data_dir()
    from capturectl.config import load_config

    return load_config(config, check_drivers=False).data_dir

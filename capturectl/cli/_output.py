"""What subcommands share: results on standard output, progress on standard error."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

import click

EXIT_RETAKE = 3

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def exit_with_retake(advice: Sequence[Mapping[str, str]], as_json: bool) -> NoReturn:
    if as_json:
        print_json({"retake": list(advice)})
    else:
        for item in advice:
            click.echo(f"Retake ({item['code']}): {item['advice']}", err=True)
    raise SystemExit(EXIT_RETAKE)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that reports the current step: a spinner on a terminal, lines elsewhere."""
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda step: click.echo(step, err=True)
        return
    with console.status("") as status:
        yield lambda step: status.update(Text(step))

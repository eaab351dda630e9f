from pathlib import Path

import click

from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json
from capturectl.store import Guest, Store, UnknownTakeError


@click.command()
@click.argument("take_ids", nargs=-1, required=True, metavar="ID...")
@click.option("--take", "only_takes", is_flag=True, help="Leave the guests' other takes.")
@json_option
@data_dir_options
def command(data_dir: Path, take_ids: tuple[str, ...], only_takes: bool, as_json: bool) -> None:
    """Erase guests for good, and tell hosts to drop them.

    ID is a guest's, or that of any of their takes: the photographs, avatars and name of all go at
    once. Only the id of a take that never had an avatar stands for that take alone. Hosts that
    are offline are told when they return.
    """
    with Store.existing(data_dir) as store:
        # Look them all up first, so that a mistyped id erases nothing.
        guests = {any_id: store.guest(any_id) for any_id in take_ids}
        alone = {each for each, guest in guests.items() if _is_alone(guest, each, only_takes)}
        erased: list[str] = []
        for any_id, guest in guests.items():
            if any_id in alone and any_id not in erased:
                store.discard(any_id)
                erased.append(any_id)
            elif any_id not in alone and any(take.id not in erased for take in guest.takes):
                erased += store.forget(guest.id)
    remaining = {g.id for g in guests.values() if any(take.id not in erased for take in g.takes)}
    if as_json:
        print_json({"forgotten": erased})
    else:
        click.echo("\n".join(f"Forgot {take_id}." for take_id in erased))
    for guest_id in sorted(remaining):
        click.echo(
            f"The guest has other takes. To erase all: capturectl forget {guest_id}", err=True
        )


def _is_alone(guest: Guest, any_id: str, only_takes: bool) -> bool:
    """Clearing away rejected takes, as a script may, must not cost their guests an avatar."""
    take = next((take for take in guest.takes if take.id == any_id), None)
    if take is None and only_takes:
        raise UnknownTakeError.of(any_id)
    return take is not None and (only_takes or (take.state.settled and not take.has_avatar))

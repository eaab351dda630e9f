import json
from pathlib import Path

import click

from boothkit.errors import BoothError, InputError
from boothkit.files import write_atomically
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import progress
from capturectl.cli._refitting import Refitter
from capturectl.cli._variant import variant_options
from capturectl.store import DamagedError, State, Store, Take, integrity
from capturectl.store.folders import AVATAR_FILES, SNAPSHOT, TURNAROUND
from capturectl.wire import Variant


@click.command()
@click.argument("take_ids", nargs=-1, metavar="[ID]...")
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--all", "everything", is_flag=True, help="Every published avatar.")
@click.option("--group", help="Every published avatar of this group.")
@click.option("--photos", is_flag=True, help="Add the snapshot and its calibration, if kept.")
@variant_options
@data_dir_options
def command(
    data_dir: Path,
    take_ids: tuple[str, ...],
    out: Path,
    everything: bool,
    group: str | None,
    photos: bool,
    variant: Variant,
) -> None:
    """Copy avatars out of the booth, into OUT/<id>/.

    Every file is verified. A damaged avatar is fitted again if its photographs are kept, and is
    otherwise left out, with exit code 1.
    """
    if [bool(take_ids), everything, group is not None].count(True) != 1:
        raise click.UsageError("Give one of: some ids, --group or --all.")
    with Store.existing(data_dir) as store:
        if take_ids:
            takes = [_take_meant(store, any_id) for any_id in take_ids]
        else:
            everyone = store.takes(None, group=group)
            takes = [take for take in everyone if take.current and not take.held]
        if not takes:
            raise InputError("There are no such avatars.", "`capturectl list` shows what is kept.")
        for take in takes:
            if not (take.has_avatar or (photos and take.has_photos)):
                raise InputError(
                    f"Take {take.id} has no avatar: its state is {take.state}.",
                    "Refit it, or export its snapshot with --photos.",
                )
        left_out = []
        for take in takes:
            try:
                files = _files_of(store, take.id, photos, variant)
            except DamagedError as error:
                left_out.append(error)
                continue
            for name, data in files.items():
                _write(out / take.id / name, data)
            click.echo(out / take.id)
    if left_out:
        raise BoothError(" ".join(error.cause for error in left_out), left_out[0].remedy)


def _take_meant(store: Store, any_id: str) -> Take:
    """A guest's id stands for their current take."""
    if store.ledger.find(any_id):
        return store.take(any_id)
    guest = store.guest(any_id)
    return guest.current or guest.latest


def _files_of(store: Store, take_id: str, photos: bool, variant: Variant) -> dict[str, bytes]:
    take = _mended(store, store.verified(take_id))
    files = {name: data for name in AVATAR_FILES if (data := store.read(take_id, name))}
    if variant and "avatar.glb" in files:
        from fitting.export.variants import make_variant  # loads OpenCV

        files["avatar.glb"] = make_variant(files["avatar.glb"], **variant.changes)
        metadata = json.loads(files["avatar.json"]) | variant.changes
        files["avatar.json"] = json.dumps(metadata, indent=2).encode() + b"\n"
    if "avatar.glb" in files:
        files["avatar.vrm"] = files["avatar.glb"]  # one file is both
    if photos:
        stored = store.files(take_id)
        for name in stored.sources():
            within = f"{SNAPSHOT}/" if name.startswith(TURNAROUND) else ""  # as `fit` reads it
            files[within + name] = stored.read(name)
        if not take.has_photos:
            click.echo(f"The booth keeps no photographs of {take_id}.", err=True)
    record = json.dumps({"version": 1, **take.as_json()}, indent=2) + "\n"
    return files | {"take.json": record.encode()}


def _mended(store: Store, take: Take) -> Take:
    if take.state is not State.DAMAGED or store.ledger.refusal:
        return take
    integrity.queue_again(store.ledger, take.id)
    if store.take(take.id).state.settled:
        return take
    with progress() as report:
        report(f"{take.error} Its photographs are whole.")
        return Refitter(store, report).outcome(take.id, hold=take.held)


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, data, private=True)

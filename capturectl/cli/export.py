import json
from pathlib import Path

import click

from boothkit.errors import InputError
from boothkit.files import photos_in, write_atomically
from capturectl.cli._booth import data_dir_options
from capturectl.store import State, Store, Take
from capturectl.store.folders import AVATAR_FILES


@click.command()
@click.argument("take_ids", nargs=-1, metavar="[ID]...")
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--all", "everything", is_flag=True, help="Every published avatar.")
@click.option("--group", help="Every published avatar of this group.")
@click.option("--photos", is_flag=True, help="Add the snapshot and its calibration, if kept.")
@data_dir_options
def command(
    data_dir: Path,
    take_ids: tuple[str, ...],
    out: Path,
    everything: bool,
    group: str | None,
    photos: bool,
) -> None:
    """Copy avatars out of the booth, into OUT/<id>/."""
    if [bool(take_ids), everything, group is not None].count(True) != 1:
        raise click.UsageError("Give one of: some ids, --group or --all.")
    with Store.existing(data_dir) as store:
        if take_ids:
            takes = [store.take(take_id) for take_id in take_ids]
        else:
            takes = store.takes(None, state=State.PUBLISHED, group=group)
        if not takes:
            raise InputError("There are no such avatars.", "`capturectl list` shows what is kept.")
        for take, files in [(take, _files_of(store, take, photos)) for take in takes]:
            record = json.dumps({"version": 1, **take.as_json()}, indent=2) + "\n"
            _write(out / take.id / "take.json", record.encode())
            for name, source in files.items():
                _write(out / take.id / name, source.read_bytes())
            click.echo(out / take.id)


def _files_of(store: Store, take: Take, photos: bool) -> dict[str, Path]:
    files = {name: path for name in AVATAR_FILES if (path := store.file(take.id, name))}
    if "avatar.glb" in files:
        files["avatar.vrm"] = files["avatar.glb"]  # one file is both
    if photos and (kept := store.photos(take.id)):
        snapshot, files["calibration.json"] = kept
        files |= {f"snapshot/{path.name}": path for path in photos_in(snapshot)}
    elif photos:
        click.echo(f"The booth keeps no photographs of {take.id}.", err=True)
    if not files:
        raise InputError(
            f"Take {take.id} has no avatar: its state is {take.state}.",
            "Refit it, or export its snapshot with --photos.",
        )
    return files


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, data, private=True)

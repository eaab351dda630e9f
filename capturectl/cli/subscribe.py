import json
import logging
import math
import time
from dataclasses import asdict
from pathlib import Path

import click

from boothkit.errors import BoothError
from capturectl.cli._following import addresses_argument, booths_at, group_option, key_option
from capturectl.cli._variant import variant_options
from capturectl.wire import Variant

_CHECK_INTERVAL_S = 0.25


@click.command()
@addresses_argument
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to keep up to date. Running again resumes where it stopped.",
)
@click.option("--count", type=click.IntRange(min=1), help="Stop after this many avatars.")
@group_option
@click.option("--last", type=click.IntRange(min=0), help="At first, only so many older avatars.")
@click.option("--station", default="", help="This host's name, for the operator to send guests to.")
@variant_options
@key_option
@click.option("--timeout", type=click.FloatRange(min=0), help="Stop after this many seconds.")
@click.option("--json", "as_json", is_flag=True, help="Print each event as a line of JSON.")
def command(
    addresses: tuple[str, ...],
    out: Path,
    count: int | None,
    groups: tuple[str, ...],
    last: int | None,
    station: str,
    variant: Variant,
    key_files: tuple[Path, ...],
    timeout: float | None,
    as_json: bool,
) -> None:
    """Receive booths' avatars into a folder.

    It catches up, then follows: OUT/<id>/avatar.glb is written for each avatar, replaced when it
    is refitted and erased when it is forgotten.
    """
    from capturectl.client import Assignment, Avatar, Removal, Subscriber
    from capturectl.client.mirror import Mirror

    booths = booths_at(addresses, key_files)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    mirror = Mirror(out)
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    received = 0

    def report(kind: str, line: str, **details: object) -> None:
        click.echo(json.dumps({"type": kind, **details}) if as_json else line)

    with Subscriber(
        booths, groups=groups, cursor=mirror.cursor, last=last, station=station, variant=variant
    ) as subscriber:
        while received != count and time.monotonic() < deadline:
            match event := subscriber.receive(_CHECK_INTERVAL_S):
                case Avatar(id=avatar_id, name=name, group=group) if mirror.add(event):
                    received += 1
                    path = str(mirror.glb(event))
                    details = {"name": name, "group": group, "revision": event.revision}
                    report("avatar", f"Received {path}", id=avatar_id, path=path, **details)
                case Removal(id=avatar_id) if mirror.remove(event):
                    report("removal", f"Erased {avatar_id}", id=avatar_id)
                case Assignment(id=avatar_id):
                    mirror.assign(event)
                    line = f"{event.station} has {avatar_id or 'nobody'}"
                    report("assignment", line, **asdict(event))
            refusals = [problem for problem in subscriber.problems.values() if problem.refused]
            if len(refusals) == len(booths):
                causes = dict.fromkeys(problem.text for problem in refusals)
                raise BoothError("No booth admits this host.", " ".join(causes))
    if count and received < count:
        raise BoothError(
            f"Only {received} of {count} avatars arrived within {timeout:g} s.",
            f"Those already in {out} are not counted.",
        )

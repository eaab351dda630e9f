"""`capturectl room`"""

from pathlib import Path
from ssl import SSLContext
from typing import TYPE_CHECKING, Any

import click

from boothkit.errors import InputError
from boothkit.limits import read_at_most
from capturectl.cli import _speech
from capturectl.cli._following import addresses_argument, booths_at, group_option, key_option
from capturectl.cli._output import progress
from capturectl.cli._serving import run_until_stopped, serving_options
from capturectl.cli._variant import detail_option
from capturectl.wire import Variant, is_id

if TYPE_CHECKING:
    from capturectl.room.following import Follower
    from capturectl.room.greeter import Greeter
    from capturectl.room.guest import Guest


@click.command()
@addresses_argument
@group_option
@key_option
@click.option(
    "--places",
    type=click.IntRange(1, 24),
    default=8,
    show_default=True,
    help="How many avatars the room holds. The oldest makes way for a new one.",
)
@detail_option
@serving_options(port=8555, token_variable="CAPTURECTL_ROOM_TOKEN")
@click.option(
    "--vmc",
    "vmc_ports",
    type=click.IntRange(0, 65535),
    multiple=True,
    metavar="PORT",
    help="Take a tracker's motion on this UDP port, often 39539. May be repeated.",
)
@click.option("--vmc-bind", default="127.0.0.1", show_default=True, help="VMC has no password.")
@click.option("--greeter", metavar="AVATAR", help="An id, file or folder, which answers visitors.")
@_speech.conversation_options
def command(
    addresses: tuple[str, ...],
    groups: tuple[str, ...],
    key_files: tuple[Path, ...],
    places: int,
    detail: str,
    port: int,
    bind: str,
    hosts: tuple[str, ...],
    token: str,
    tls: SSLContext | None,
    vmc_ports: tuple[int, ...],
    vmc_bind: str,
    greeter: str | None,
    **conversation: Any,
) -> None:
    """Serve a VR room in which booths' avatars gather, speak and move."""
    from capturectl.room.following import Follower
    from capturectl.room.room import Room
    from capturectl.room.server import serve
    from capturectl.web.guard import Guard

    if not greeter and (conversation["knowledge"] or conversation["endpoint"]):
        raise click.UsageError("--knowledge and --endpoint are for a --greeter.")
    guard = Guard(bind, token, hosts)
    follower = Follower(booths_at(addresses, key_files), groups, places, Variant(detail=detail))
    host = _greeters_avatar(greeter, follower) if greeter else None
    room = Room(places, follower.stand_for, _greeter(host.id, **conversation) if host else None)
    if host:
        room.admit(host)

    def announce(url: str) -> None:
        click.echo(f"The room is at {url}")
        if token and not tls:
            click.echo(
                "Without --tls-cert, browsers on other machines allow no headset or voices.",
                err=True,
            )

    trackers = [(vmc_bind, each) for each in vmc_ports]
    run_until_stopped(serve(room, follower, guard, port, tls, trackers, announce))


def _greeters_avatar(given: str, follower: "Follower") -> "Guest":
    from capturectl.room.guest import Guest

    if Path(given).exists() or not is_id(given):
        return Guest.of("greeter", "Greeter", read_at_most(_speech.avatar_file(Path(given))))
    if avatar := follower.fetch(given):
        return Guest.of(avatar.id, avatar.name, avatar.glb)
    raise InputError(
        f"{given} is no file, and no booth that answers has an avatar with that id.",
        "Start the booth, and give an id that `capturectl subscribe` shows, or an avatar.glb.",
    )


def _greeter(
    id: str,
    knowledge: Path | None,
    whisper: str,
    voice: str | None,
    traditional: bool,
    endpoint: str | None,
    endpoint_model: str,
) -> "Greeter":
    from capturectl.room.greeter import Greeter
    from conversation.hearing.recogniser import Recogniser
    from conversation.speaker import Speaker

    dialogue = _speech.load_dialogue(knowledge, endpoint, endpoint_model)
    with progress() as report:
        report("Loading Whisper")
        recogniser = Recogniser(whisper, traditional=traditional)
        report("Loading the voice")
        speaker = Speaker(voice, dialogue.knowledge.folder)
        report("Rehearsing the replies")
        speaker.rehearse(dialogue.knowledge.fixed_replies)
    for note in speaker.notes:
        click.echo(f"Note: {note}", err=True)
    return Greeter(id, dialogue, recogniser, speaker)

"""`capturectl converse`"""

from collections.abc import Iterator
from pathlib import Path

import click

from capturectl.cli import _speech
from capturectl.cli._output import json_option, print_json, progress

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("avatar", type=click.Path(path_type=Path))
@click.option("--text", help="What the visitor says.")
@click.option("--audio", type=_FILE, help="A recording of it.")
@click.option("--microphone", is_flag=True, help="Listen and answer aloud, until Ctrl+C.")
@_speech.speech_out_option
@_speech.conversation_options
@click.option("--language", type=click.Choice(["en", "zh"]), help="Of the sound, if not detected.")
@click.option("--thread", type=_FILE, help="What is remembered.  [default: thread.json in --out]")
@click.option("--new", is_flag=True, help="Start afresh, with a new visitor.")
@json_option
def command(
    avatar: Path,
    text: str | None,
    audio: Path | None,
    microphone: bool,
    out: Path,
    knowledge: Path | None,
    whisper: str,
    voice: str | None,
    traditional: bool,
    endpoint: str | None,
    endpoint_model: str,
    language: str | None,
    thread: Path | None,
    new: bool,
    as_json: bool,
) -> None:
    """Have an avatar answer a visitor, in English or Mandarin.

    AVATAR is an avatar.glb, or its folder. The answer is written as `speak` writes it. The next
    call with the same --out carries the conversation on.
    """
    from conversation.hearing.microphone import play
    from conversation.speaker import Speaker
    from conversation.thread import Thread

    if (text is not None) + bool(audio) + microphone != 1:
        raise click.UsageError("Give one of --text, --audio and --microphone.")
    avatar, thread = _speech.avatar_file(avatar), thread or out / "thread.json"
    paths = _speech.speech_paths(out, (avatar, audio, thread))
    dialogue = _speech.load_dialogue(knowledge, endpoint, endpoint_model)
    remembered = Thread() if new else Thread.load(thread)
    with progress() as report:
        report("Placing the muscles")
        performer = _speech.load_performer(avatar)
        report("Loading the voice")
        speaker = Speaker(voice, dialogue.knowledge.folder)

    for heard in [text] if text is not None else _listen(audio, whisper, language, traditional):
        answer = dialogue.answer(heard, remembered)
        performance, remembered = speaker.perform(performer, answer.script), answer.thread
        written = _speech.write_speech(performer, performance, paths)
        remembered.save(thread)
        notes = [*speaker.notes, *answer.notes]
        for note in notes:
            click.echo(f"Note: {note}", err=True)
        if as_json:
            turn = {"heard": heard, "reply": answer.text, "source": answer.source}
            print_json(turn | {"language": remembered.language, "notes": notes} | written)
        else:
            click.echo(f"Heard: {heard}\nReply: {answer.text}\nSaved: {paths['glb']}")
        if microphone:
            play(performance.sound)


def _listen(
    audio: Path | None, model: str, language: str | None, traditional: bool
) -> Iterator[str]:
    """The words of a recording, or else of each turn at the microphone."""
    from animation.speech.sound import read_sound
    from conversation.hearing.microphone import spoken_turns
    from conversation.hearing.recogniser import Recogniser

    recording = read_sound(audio) if audio else None
    with progress() as report:
        report("Loading Whisper")
        recogniser = Recogniser(model, language, traditional)
    if recording:
        yield recogniser.hear(recording).text
        return
    click.echo("Listening", err=True)
    yield from filter(None, (recogniser.hear(turn).text for turn in spoken_turns()))

"""From the end of a spoken question to the answer's first sound, against the recogniser alone.

    python -m tools.benchmark_conversation [--whisper whisper-base] [--rounds 5]

The question is fed at the pace of speech. As in the room, recognition starts at the first pause,
and the reply, which is a fixed one, has been synthesised beforehand.
"""

import resource
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import numpy as np

from animation import Performance, Performer
from animation.script import Script
from animation.speech.sound import Sound
from animation.speech.voice import read_aloud
from boothkit.models import USUAL_VOICE, USUAL_WHISPER
from conversation.dialogue import Dialogue
from conversation.hearing.recogniser import Recogniser
from conversation.hearing.voice_activity import TurnDetector
from conversation.knowing.knowledge import EXAMPLE, Knowledge
from conversation.speaker import Speaker
from conversation.thread import Thread
from tools.likeness.booth import CAPTURECTL

QUESTION = (
    "I have never been in here before and I would like to know where do I stand for the picture?"
)
_CHUNK_S = 0.025


@click.command(help=__doc__)
@click.option("--whisper", default=USUAL_WHISPER)
@click.option("--rounds", default=5, type=click.IntRange(min=1))
def main(whisper: str, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:  # made elsewhere, to keep it out of the memory
        subprocess.run([*CAPTURECTL, "preset", "--out", folder], check=True, capture_output=True)
        performer = Performer(Path(folder, "avatar.glb").read_bytes())
    recogniser, dialogue = Recogniser(whisper), Dialogue(Knowledge(EXAMPLE))
    speaker, asked = Speaker(None, EXAMPLE), read_aloud(Script(QUESTION, voice=USUAL_VOICE))
    speaker.rehearse(dialogue.knowledge.fixed_replies)
    question, end_s = asked.sound, asked.words[-1].end_s

    def answer(sound: Sound) -> Performance:
        script = dialogue.answer(recogniser.hear(sound).text, Thread()).script
        return speaker.perform(performer, script)

    def alone_s() -> float:
        began = time.perf_counter()
        recogniser.hear(question)
        return time.perf_counter() - began

    def exchange_s() -> float:
        sound, detector = question.padded(0, question.duration_s + 2), TurnDetector(question.rate)
        chunks = np.array_split(sound.samples, round(sound.duration_s / _CHUNK_S))
        with ThreadPoolExecutor(1) as pool:
            began, answers = time.perf_counter(), []
            for number, chunk in enumerate(chunks, 1):
                time.sleep(max(began + number * _CHUNK_S - time.perf_counter(), 0))
                for event in detector.hear(chunk):
                    if event.kind == "paused" and event.sound:
                        answers.append(pool.submit(answer, event.sound))
                    elif event.kind == "ended":
                        lead_in_s = answers[-1].result().schedule.utterance.words[0].start_s
                        return time.perf_counter() - began - end_s + lead_in_s
        raise click.ClickException("The question's end was not noticed.")

    reply = " ".join(word["text"] for word in answer(question).timeline()["words"])
    click.echo(f"Question of {end_s:.1f} s: {recogniser.hear(question).text}\nAnswer: {reply}")
    alone, whole = map(
        statistics.median, zip(*((alone_s(), exchange_s()) for _ in range(rounds)), strict=True)
    )
    click.echo(
        f"Recogniser alone {alone:.2f} s, to the first sound {whole:.2f} s: {whole / alone:.2f}x"
    )
    click.echo(f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 977:.0f} MB")


if __name__ == "__main__":
    main()

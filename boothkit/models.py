"""Larger models, which come by name from Hugging Face and are kept in its cache."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boothkit.errors import BoothError, MissingExtraError

_WHISPER_FILES = ("config.json", "generation_config.json", "tokenizer.json", "model.safetensors")
_WHISPER = re.compile(r"(?:openai/)?(?:whisper-)?(tiny|base|small|medium)")
_PIPER = re.compile(r"(en_[A-Z]{2})-(\w+)-(x_low|low|medium|high)")


@dataclass(frozen=True)
class Model:
    name: str
    repository: str
    files: tuple[str, ...]
    purpose: str

    def cached(self) -> Path | None:
        """The folder that holds its `files`, if they have been fetched. It uses no network."""
        found = [_hub().try_to_load_from_cache(self.repository, file) for file in self.files]
        if not all(isinstance(path, str) for path in found):
            return None
        return Path(found[0]).parents[self.files[0].count("/")]

    def fetch(self) -> Path:
        """That folder, downloading what is missing with a progress bar."""
        if folder := self.cached():
            return folder
        try:
            for file in self.files:
                path = _hub().hf_hub_download(self.repository, file)
        except MissingExtraError:
            raise
        except Exception as error:  # the hub's errors share no base but this
            raise BoothError(
                f"{self.name} could not be fetched from {self.repository} "
                f"({type(error).__name__}).",
                "Check the name and the network, or run `capturectl models fetch` when online.",
            ) from error
        return Path(path).parents[file.count("/")]


def whisper_model(name: str) -> Model | None:
    """For `base`, `whisper-base` or `openai/whisper-base`, and likewise the other sizes."""
    if not (match := _WHISPER.fullmatch(name)):
        return None
    short = f"whisper-{match[1]}"
    return Model(short, f"openai/{short}", _WHISPER_FILES, "Hearing, in `converse` and the room")


def piper_model(name: str) -> Model | None:
    """For an English voice, by a name such as `en_US-ljspeech-medium`."""
    if not (match := _PIPER.fullmatch(name)):
        return None
    path = f"en/{'/'.join(match.groups())}/{name}.onnx"
    return Model(name, "rhasspy/piper-voices", (path, f"{path}.json"), "A natural English voice")


def find_model(name: str) -> Model | None:
    return whisper_model(name) or piper_model(name)


USUAL_WHISPER, USUAL_VOICE = "whisper-base", "en_US-ljspeech-medium"
USUAL_MODELS = (USUAL_WHISPER, USUAL_VOICE)


def _hub() -> Any:
    try:
        import huggingface_hub
    except ImportError as error:
        raise MissingExtraError.of("converse", error) from error
    return huggingface_hub

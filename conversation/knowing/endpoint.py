"""An OpenAI-compatible chat endpoint, which a venue may name to answer what its files do not."""

import json
import os
import re
import urllib.request
from collections.abc import Sequence
from dataclasses import dataclass
from http.client import HTTPException
from urllib.parse import urlsplit

from boothkit.errors import BoothError, InputError

KEY_VARIABLE = "CAPTURECTL_ENDPOINT_KEY"

_TIMEOUT_S = 15
_MOST_BYTES, _MOST_CHARACTERS = 1 << 20, 600
_INSTRUCTIONS = (
    "You greet visitors at a venue with an avatar booth. Your words are spoken aloud, so answer in "
    "one or two short sentences of plain text, in the visitor's language: English or Mandarin. "
    "If you do not know, say so."
)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The key and the visitor's words go to the address that the venue named, and nowhere else."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


@dataclass(frozen=True)
class Endpoint:
    url: str  # such as http://127.0.0.1:8080/v1
    model: str = "default"

    def __post_init__(self) -> None:
        if not re.fullmatch(r"https?://[^/\s]\S*", self.url):
            raise InputError(f"{self.url!r} is no web address.", "Give one such as http://HOST/v1.")

    def answer(self, turns: Sequence[tuple[str, str]], message: str) -> str:
        """Plain text. `turns` are what was heard and replied before."""
        messages = [{"role": "system", "content": _INSTRUCTIONS}]
        for heard, reply in turns:
            messages += [
                {"role": "user", "content": heard},
                {"role": "assistant", "content": reply},
            ]
        messages.append({"role": "user", "content": message})
        headers = {"Content-Type": "application/json"}
        if key := os.environ.get(KEY_VARIABLE):
            headers["Authorization"] = f"Bearer {key}"
        url = self.url.rstrip("/").removesuffix("/chat/completions") + "/chat/completions"
        body = json.dumps({"model": self.model, "messages": messages}).encode()
        try:
            request = urllib.request.Request(url, body, headers)
            with urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S) as got:
                text = json.loads(got.read(_MOST_BYTES))["choices"][0]["message"]["content"]
            return " ".join(text.replace("*", "").split())[:_MOST_CHARACTERS]
        except (OSError, HTTPException) as error:
            cause = str(error)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            cause = "its answer was not a chat completion"
        raise BoothError(
            f"The endpoint at {urlsplit(self.url).hostname} gave no answer ({cause}).",
            f"Check its address and model, and the key in {KEY_VARIABLE}.",
        )

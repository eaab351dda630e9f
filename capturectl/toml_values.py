"""Writing values as TOML, which the standard library only reads."""

import json
from collections.abc import Mapping


def to_toml(value: object) -> str:
    """A key or a value, on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{to_toml(k)} = {to_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(to_toml, value))}]"
    # JSON's scalars are TOML's too, except that TOML has no bare DEL.
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")

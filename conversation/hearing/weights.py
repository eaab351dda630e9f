"""Whisper's weights in CTranslate2's format, converted once and without PyTorch."""

import hashlib
import json
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from boothkit.errors import InputError
from boothkit.models import whisper_model
from conversation.extra import library

_FORMAT = 1  # of the conversion; it is part of the cache's key
_REMEDY = "Give a size such as whisper-base, or a folder with a Whisper model from Hugging Face."


def converted_weights(model: str) -> Path:
    """A folder that CTranslate2 reads, for a model's name or the user's folder."""
    named = whisper_model(model)
    source = Path(model) if Path(model).is_dir() or not named else named.fetch()
    if not (source / "tokenizer.json").is_file():
        raise InputError(f"{model} is not a Whisper model with a tokenizer.json.", _REMEDY)
    if (source / "model.bin").is_file():
        return source
    try:
        weights = (source / "model.safetensors").resolve(strict=True)
        key = f"{_FORMAT} {weights} {weights.stat().st_size} {weights.stat().st_mtime_ns}"
    except OSError:
        raise InputError(f"{model} has no model.safetensors or model.bin.", _REMEDY) from None
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "capturectl"
    target = cache / f"whisper-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    if not target.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            (draft := Path(scratch, "draft")).mkdir()
            try:
                _convert(source, draft)
            except (
                FileNotFoundError,
                KeyError,
                ValueError,
                library("safetensors").SafetensorError,
            ) as error:
                raise InputError(
                    f"{model} is not a whole Whisper model ({error}).", _REMEDY
                ) from None
            with suppress(OSError):  # another process got there first
                draft.rename(target)
    return target


def _convert(source: Path, target: Path) -> None:
    config, generation, tokenizer = (
        json.loads((source / f"{name}.json").read_bytes())
        for name in ("config", "generation_config", "tokenizer")
    )
    sizes = (
        "encoder_layers",
        "encoder_attention_heads",
        "decoder_layers",
        "decoder_attention_heads",
    )
    spec = library("ctranslate2.specs").WhisperSpec(*(config[size] for size in sizes))
    _fill(spec, library("safetensors.numpy").load_file(source / "model.safetensors"))

    tokens = {number: token for token, number in tokenizer["model"]["vocab"].items()}
    tokens |= {added["id"]: added["content"] for added in tokenizer["added_tokens"]}
    stamps = (f"<|{0.02 * step:.2f}|>" for step in range(config["vocab_size"] - len(tokens)))
    spec.register_vocabulary([*(tokens[number] for number in sorted(tokens)), *stamps])
    spec.config.suppress_ids = generation["suppress_tokens"]
    spec.config.suppress_ids_begin = generation["begin_suppress_tokens"]
    spec.config.lang_ids = sorted(generation.get("lang_to_id", {}).values())
    spec.config.alignment_heads = generation.get("alignment_heads", [])
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(target))
    shutil.copyfile(source / "tokenizer.json", target / "tokenizer.json")


def _fill(spec: Any, tensors: dict[str, np.ndarray]) -> None:
    """CTranslate2 wants the projections that share an input stacked into one."""

    def linear(layer: Any, *names: str) -> None:
        weights = [tensors[f"model.{name}.weight"].astype(np.float32) for name in names]
        biases = (
            tensors.get(f"model.{name}.bias", np.zeros(len(weight)))  # keys have none
            for name, weight in zip(names, weights, strict=True)
        )
        layer.weight, layer.bias = np.concatenate(weights), np.hstack([*biases], dtype=np.float32)

    def norm(layer: Any, name: str) -> None:
        layer.gamma, layer.beta = (
            tensors[f"model.{name}.{k}"].astype(np.float32) for k in ("weight", "bias")
        )

    def attention(layer: Any, name: str, groups: tuple[str, ...]) -> None:
        norm(layer.layer_norm, f"{name}_layer_norm")
        for projection, group in zip(layer.linear, (*groups, "out"), strict=True):
            linear(projection, *(f"{name}.{part}_proj" for part in group.split()))

    for side, stack in (("encoder", spec.encoder), ("decoder", spec.decoder)):
        positions = tensors[f"model.{side}.embed_positions.weight"]
        stack.position_encodings.encodings = positions.astype(np.float32)
        norm(stack.layer_norm, f"{side}.layer_norm")
        for number, layer in enumerate(stack.layer):
            name = f"{side}.layers.{number}"
            attention(layer.self_attention, f"{name}.self_attn", ("q k v",))
            if side == "decoder":
                attention(layer.attention, f"{name}.encoder_attn", ("q", "k v"))
            norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")
            linear(layer.ffn.linear_0, f"{name}.fc1")
            linear(layer.ffn.linear_1, f"{name}.fc2")
    linear(spec.encoder.conv1, "encoder.conv1")
    linear(spec.encoder.conv2, "encoder.conv2")
    embeddings = tensors["model.decoder.embed_tokens.weight"].astype(np.float32)
    spec.decoder.embeddings.weight = spec.decoder.projection.weight = embeddings

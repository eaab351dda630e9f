"""The options that choose a variant of an avatar."""

import functools
from collections.abc import Callable
from typing import Any

import click

from capturectl.wire import DETAILS, RIGS, Variant

rig_option = click.option(
    "--rig",
    type=click.Choice(RIGS),
    default=Variant.rig,
    show_default=True,
    help="mixamo is for Mixamo's clips, and for code that was written for Ready Player Me.",
)
detail_option = click.option(
    "--detail",
    type=click.Choice(DETAILS),
    default=Variant.detail,
    show_default=True,
    help="The most detail to have. Low is for standalone headsets.",
)


def variant_options(function: Callable[..., None]) -> Callable[..., None]:
    """Call `function` with a `variant`, to be made from finished avatars."""

    @rig_option
    @detail_option
    @click.option("--dense-morphs", is_flag=True, help="For importers that lack sparse accessors.")
    @functools.wraps(function)
    def chosen(rig: str, detail: str, dense_morphs: bool, **arguments: Any) -> None:
        function(variant=Variant(rig, detail, dense_morphs), **arguments)

    return chosen

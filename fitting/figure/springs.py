"""Spring bones: chains of extra joints by which hair, scarves and skirts swing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boothkit.arrays import Floats, dot
from fitting.figure.model import Bones, Spring, Surface, Swing

MOST_BONES = 256  # a vertex names its bones in bytes


def with_chain(bones: Bones, name: str, parent: str, joints: Floats, swing: Swing) -> Bones:
    """Add bones `name`1, `name`2... at `joints` (k, 3), k >= 2, from the root to the tip."""
    count = len(bones.names)
    if len(joints) < 2 or count + len(joints) > MOST_BONES:
        raise ValueError(f"no room for a chain of {len(joints)} joints beside {count} bones")
    names = tuple(f"{name}{number}" for number in range(1, len(joints) + 1))
    parents = [bones.names.index(parent), *range(count, count + len(joints) - 1)]
    return Bones(
        bones.names + names,
        np.concatenate([bones.parents, parents]),
        np.vstack([bones.joints, joints]).astype(bones.joints.dtype),
        (*bones.springs, Spring(name, names, swing)),
    )


def skinned_to_chains(
    surface: Surface, bones: Bones, chains: Sequence[str], freedom: Floats
) -> Surface:
    """Hand a share of each vertex's weight, `freedom` (n,) from 0 to 1, to the nearest links.

    The links' weights fall with distance and reach zero at the first that is left out, so a
    sheet that hangs between chains bends smoothly.
    """
    springs = [spring for spring in bones.springs if spring.name in chains]
    links = np.array([bones.names.index(bone) for s in springs for bone in s.bones[:-1]])
    free = np.flatnonzero(freedom > 0)
    starts, spans = bones.joints[links], bones.joints[links + 1] - bones.joints[links]
    offsets = surface.mesh.positions[free, None] - starts
    # Only the middle half of each link counts, so that neighbours blend across their joint.
    along = np.clip(dot(offsets, spans) / dot(spans, spans), 0.25, 0.75)
    gaps = offsets - along[..., None] * spans
    pull = 1 / (dot(gaps, gaps) + 1e-6)
    if len(links) > 4:
        pull = np.maximum(pull - 0.999 * np.partition(pull, -5, axis=1)[:, -5, None], 0)

    weights = np.zeros((len(free), len(bones.names)))
    kept = surface.weights[free] * (1 - freedom[free, None])
    np.add.at(weights, (np.arange(len(free))[:, None], surface.bones[free]), kept)
    weights[:, links] += freedom[free, None] * pull / pull.sum(axis=1, keepdims=True)
    strongest = np.argsort(-weights, axis=1)[:, :4]
    shares = np.take_along_axis(weights, strongest, axis=1)
    new_bones, new_weights = surface.bones.astype(np.uint8), surface.weights.copy()
    new_bones[free] = np.where(shares > 0, strongest, 0)
    new_weights[free] = shares / shares.sum(axis=1, keepdims=True)
    return replace(surface, bones=new_bones, weights=new_weights)

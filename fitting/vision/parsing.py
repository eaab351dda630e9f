"""Telling hair and headwear from skin and clothes, in pictures of a fitted head.

Each of the three has a histogram of colour and grain, learnt from this person alone by
expectation-maximisation. The fitted head supplies the prior: cheeks are skin, the crown is hair,
shoulders are clothes. The views share the histograms, so each helps the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter

from boothkit.arrays import Floats, Ints, Mask, smoothstep
from fitting.parallel import in_parallel
from fitting.vision.evidence import PosedView
from fitting.vision.filters import GuidedFilter, distance_to, larger_than, opened, touching
from fitting.vision.matte import MATTE_SIZE
from fitting.vision.regions import SIZE, Regions

_SKIN, _COVER, _CLOTHES = range(3)
_BINS = (18, 16, 16, 6)  # lightness, redness, yellowness, grain
# Skin is mostly met in shadow where it was not sampled; hair and clothes may be any colour.
_BLUR = ((1.3, 0.7, 0.7, 0.8), (1.0, 0.7, 0.7, 0.8), (0.8, 0.6, 0.6, 1.0))
_FLOOR = np.array([0.02, 0.15, 0.3], np.float32)[:, None]
_OPPONENTS = np.array([[0.3, 0.5, 0.2], [1, -1, 0], [0.5, 0.5, -1]], np.float32)
_LOGARITHM = np.log(np.arange(256, dtype=np.float32) + 14)
_ROUNDS = 3
_BEARDED = 0.2  # of the chin


@dataclass(frozen=True, eq=False)
class _Sample:
    """One view, reduced to (256, 256) over its matte."""

    regions: Regions
    fine: Floats  # (512, 512, 3) logarithmic lightness, redness and yellowness
    colours: Floats  # (256, 256, 3) the same
    grain: Floats  # relative contrast at about a millimetre
    person: Floats
    evening: GuidedFilter  # smooths a layer up to the edges of the colours

    @classmethod
    def of(cls, points: Floats, view: PosedView) -> "_Sample":
        pixels = view.matte.patch.cut(view.pixels, MATTE_SIZE)
        fine = cv2.transform(cv2.LUT(pixels, _LOGARITHM), _OPPONENTS)
        light = cv2.extractChannel(fine, 0)
        # The median leaves an edge between two smooth things smooth.
        grain = cv2.medianBlur(_reduced(cv2.absdiff(light, cv2.medianBlur(light, 3))), 5)
        regions = Regions(points, view)
        person = _reduced(view.matte.person) * regions.in_frame
        colours = _reduced(fine)
        evening = GuidedFilter(cv2.transform(colours, np.array([[1, 1, 0.5]], np.float32)), 2, 0.15)
        return cls(regions, fine, colours, cv2.blur(grain, (3, 3)), person, evening)


def parse_views(points: Floats, views: Sequence[PosedView]) -> list[PosedView]:
    """`views` of a head's `points`, with cover, beard and skin in their mattes.

    Those that have them already are left as they are, and inform the rest.
    """
    if all(view.matte.cover is not None for view in views):
        return list(views)
    samples = in_parallel(partial(_Sample.of, points), views)
    cheeks = [(s, (s.regions.cheeks > 0.5) & (s.person > 0.5)) for s in samples]
    if not any(where.any() for _, where in cheeks):
        return list(views)
    tone = np.median(np.concatenate([s.colours[where] for s, where in cheeks]), axis=0)
    smooth = float(np.median(np.concatenate([s.grain[where] for s, where in cheeks])))

    inside = [np.flatnonzero(s.person > 0.5) for s in samples]
    bins = [_bins(s, tone, pixels) for s, pixels in zip(samples, inside, strict=True)]
    expected = [_expect(s, tone, smooth) for s in samples]
    priors, seeds = (
        [pair[k].reshape(3, -1)[:, pixels] for pair, pixels in zip(expected, inside, strict=True)]
        for k in (0, 1)
    )
    weights = seeds
    for _ in range(_ROUNDS):
        likelihood = _histograms(np.concatenate(bins), np.hstack(weights))
        beliefs = [
            _smoothed(s, pixels, likelihood.take(at, axis=1) * prior)
            for s, pixels, at, prior in zip(samples, inside, bins, priors, strict=True)
        ]
        # What was decided against the prior teaches little, or one class would eat another.
        weights = [
            seed + belief.reshape(3, -1)[:, pixels] ** 2 * prior
            for seed, belief, pixels, prior in zip(seeds, beliefs, inside, priors, strict=True)
        ]

    # A scarf may hide the chin too, but then it hides the ears and leaves the upper lip.
    whiskers = np.array([_whiskers(*pair, tone) for pair in zip(samples, beliefs, strict=True)])
    chin, lip, ears = whiskers[:, :, 0].sum(axis=0) / (whiskers[:, :, 1].sum(axis=0) + 1)
    bearded = bool(chin > _BEARDED and (lip > _BEARDED / 2 or ears < 0.6))
    if _shaved(samples, beliefs, tone, smooth):
        beliefs = [_without_cover(s, b) for s, b in zip(samples, beliefs, strict=True)]
    return in_parallel(
        lambda each: _labelled(*each, bearded), zip(views, samples, beliefs, strict=True)
    )


def _reduced(picture: Floats) -> Floats:
    return cv2.resize(picture, (SIZE, SIZE), interpolation=cv2.INTER_AREA)


def _bins(sample: _Sample, tone: Floats, pixels: Ints) -> Ints:
    """Each pixel's cell of the histograms, which are finest near the skin's own `tone`."""
    light, red, yellow = sample.colours.reshape(-1, 3)[pixels].T
    places = (
        (light - _LOGARITHM[0]) * 6,
        np.arcsinh((red - tone[1]) / 0.05) * 2.2 + 8,
        np.arcsinh((yellow - tone[2]) / 0.07) * 2.2 + 8,
        np.log2(sample.grain.ravel()[pixels] / 0.003 + 1) * 1.3,
    )
    return np.ravel_multi_index(tuple(p.astype(np.intp) for p in places), _BINS, mode="clip")


def _expect(sample: _Sample, tone: Floats, smooth: float) -> tuple[Floats, Floats]:
    """(3, 256, 256) each: the classes' prior, and how far a pixel is a sure example of each."""
    at = sample.regions
    light, red, yellow = cv2.split(sample.colours - tone)
    # A shining scalp is paler than a cheek, but as smooth and of much the same hue.
    skin_like = smoothstep(0.2, 0.1, np.hypot(red, 0.7 * yellow)) * smoothstep(-0.8, -0.5, light)
    scalp_like = skin_like * smoothstep(2.2, 1.4, sample.grain / (smooth + 0.002))
    share = cv2.blur(scalp_like * smoothstep(0.025, 0.015, at.off_head), (5, 5))
    bald = smoothstep(0.35, 0.65, share / (cv2.blur(sample.person, (5, 5)) + 1e-3))

    low = smoothstep(-0.07, -0.13, at.y) * smoothstep(0, 0.025, at.off_jaw)
    beside = smoothstep(0.006, 0.02, at.off_head)
    top = np.maximum(at.above, at.scalp * 0.7)
    skin = (1 - top * (1 - bald)) * (1 - beside * (1 - low * 0.6)) + 0.02
    # Only under the jaw is skin often in deep shadow.
    skin *= 1 - 0.95 * smoothstep(-0.35, -0.9, light) * smoothstep(-0.07, -0.02, at.y)
    cover = (0.25 + 0.75 * np.maximum(top * (1 - bald), beside)) * (1 - 0.6 * low)
    cover *= (1 - 0.93 * at.trunk) * (1 - 0.8 * np.maximum(at.cheeks, at.ears))
    glare = smoothstep(0, 0.2, light) * smoothstep(0.03, 0.015, sample.grain)
    cover *= 1 - 0.95 * glare * (at.head & (at.y > -0.04)) * (1 - at.above)  # on the brow or a lens
    clothes = low * (0.5 + 0.5 * smoothstep(-0.13, -0.19, at.y)) + 1e-4
    prior = np.stack([skin, cover, clothes]).astype(np.float32)
    sure = [at.cheeks + at.above * bald, at.above * (1 - bald), at.trunk * (1 - skin_like)]
    return prior / prior.sum(axis=0), np.stack(sure).astype(np.float32) * (sample.person > 0.95)


def _histograms(bins: Ints, weights: Floats) -> Floats:
    """(3, cells) each class's likelihood, against one for a colour picked at random."""
    cells = int(np.prod(_BINS))
    counts = [np.bincount(bins, share, cells).astype(np.float32) for share in weights]
    blurred = [
        gaussian_filter(count.reshape(_BINS), blur, mode="nearest", truncate=3).ravel()
        for count, blur in zip(counts, _BLUR, strict=True)
    ]
    return np.array([values * (cells / (values.sum() + 50)) for values in blurred]) + _FLOOR


def _smoothed(sample: _Sample, pixels: Ints, scores: Floats) -> Floats:
    """(3, 256, 256) probabilities from some pixels' `scores` (3, n), and their neighbours'."""
    layers = np.zeros((3, SIZE * SIZE), np.float32)
    layers[:, pixels] = scores / scores.sum(axis=0)
    evened = np.array([sample.evening(layer.reshape(SIZE, SIZE)) for layer in layers])
    evened = evened.clip(1e-5)
    return evened / evened.sum(axis=0)


def _shaved(samples: list[_Sample], beliefs: list[Floats], tone: Floats, smooth: float) -> bool:
    """Whether what was taken for hair is as pale as skin, nearly as smooth, and has no depth."""
    found = []
    for sample, belief in zip(samples, beliefs, strict=True):
        hairy = (belief[_COVER] > 0.5) & (sample.person > 0.5) & (sample.regions.y > 0)
        measures = (sample.colours - tone, sample.grain, sample.regions.off_head)
        found.append([values[hairy] for values in measures])
    colours, grain, depth = (np.concatenate(values) for values in zip(*found, strict=True))
    if not len(grain):
        return False
    light, red, yellow = np.median(colours, axis=0)
    pale, plain = light > -0.25 and np.hypot(red, yellow) < 0.27, np.median(grain) < 2.3 * smooth
    return bool(pale and plain and np.percentile(depth, 90) < 0.005)


def _without_cover(sample: _Sample, belief: Floats) -> Floats:
    moved = belief[_COVER] * ~sample.regions.beard
    return belief + np.array([1, -1, 0], np.float32)[:, None, None] * moved


def _whiskers(sample: _Sample, belief: Floats, tone: Floats) -> list[tuple[int, int]]:
    """For the chin, upper lip and ears: how many pixels are not skin, and how many there are."""
    at = sample.regions
    zones = [(zone > 0.5) & (sample.person > 0.5) for zone in (at.chin, at.upper_lip, at.ears)]
    unlike = (belief[_SKIN] < 0.5) | (sample.colours[..., 0] < tone[0] - 0.8)
    return [(int(unlike[zone].sum()), int(zone.sum())) for zone in zones]


def _labelled(view: PosedView, sample: _Sample, belief: Floats, bearded: bool) -> PosedView:
    if view.matte.cover is not None:
        return view
    at, person = sample.regions, sample.person > 0.5
    hairy = person & (belief[_COVER] > 0.5)
    beard = hairy & at.beard & bearded
    # Brows, lashes and rims are thin. A mass of hair may hang over them, but not over the pupils.
    masses = opened(hairy, 3.2) & ((abs(at.x) > 0.041) | (at.y > 0.012))
    cover = hairy & ~beard & ((at.features < 0.5) | masses)
    # It must hang from the head by more than a thread, such as a collar's shadow or a rim.
    stout = opened(cover, 1.4)
    # An ear can part what hangs behind it from the rest. A shoulder reaches farther out.
    behind_ears = touching(stout, (at.off_head > 0.004) & (at.y > -0.09))
    behind_ears &= ~touching(stout, abs(at.x) > 0.135)
    stout = touching(stout, (at.above > 0.5) | (at.scalp > 0.9)) | behind_ears
    cover = touching(cover & (distance_to(stout) < 5), stout)
    cover = touching(cover | _specks(person & ~cover & (at.features < 0.5), sample), cover)
    beard = touching(opened(beard, 1.4), (at.jaw > 0.5) & (abs(at.x) < 0.045))

    light = cv2.extractChannel(sample.fine, 0)
    outline = cv2.resize(view.matte.person, light.shape)
    outline *= cv2.resize(at.in_frame.astype(np.float32), light.shape)
    to_edges = GuidedFilter(light, 3, 0.06)

    def sharpened(mask: Mask) -> Floats:
        # It reaches out over the backdrop, so that the matte alone decides the outline.
        grown = mask | ~person & (distance_to(mask) <= distance_to(person & ~mask))
        soft = to_edges(cv2.resize(grown.astype(np.float32), light.shape))
        return smoothstep(0.1, 0.9, soft) * outline

    covered, whiskers = sharpened(cover), sharpened(beard) if bearded else np.zeros_like(light)
    skin = cv2.resize(np.maximum(belief[_SKIN], at.features) * ~cover, light.shape) * outline
    layers = {"cover": covered, "beard": whiskers, "skin": np.minimum(skin, 1 - covered)}
    return replace(view, matte=replace(view.matte, **layers))


def _specks(uncovered: Mask, sample: _Sample) -> Mask:
    """Small islands in the hair: highlights, partings, clips and the pattern of a scarf."""
    large = larger_than(uncovered, (0.03 / sample.regions.pixel_m) ** 2)
    return uncovered & ~large & ~touching(uncovered, sample.regions.ears > 0.5)

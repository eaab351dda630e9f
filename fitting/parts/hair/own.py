"""The guest's own hair, headwear and beard, from what the views show."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.ndimage import minimum_filter

from boothkit.arrays import Floats, Mask, dot, smoothstep
from fitting.parts.hair import beard
from fitting.parts.hair.cut import Cut, read_cut
from fitting.parts.hair.grain import sample_grain
from fitting.parts.hair.lattice import DIRECTIONS, Lattice, closed
from fitting.parts.hair.paint import Source, Stuff, paint
from fitting.parts.hair.peak import on_peak, peak
from fitting.parts.hair.sheet import CELL, Sheet
from fitting.parts.hair.shell import Outline, fit_shell
from fitting.parts.hair.sight import Sight
from fitting.parts.hair.tail import Tail, tail_from_behind, tail_in_profile
from fitting.parts.hair.wisps import wisps
from fitting.vision.block_matching import match_cover
from fitting.vision.evidence import Evidence, PosedView

_SAME_SIDE = np.cos(np.radians(18))
_RAGGED_M = 0.004
_BALD = Cut(np.zeros(3), 0.004, crown_m=-1)


class OwnHair:
    """`cut` is None for a bare head, and `bearded` is false for stubble."""

    def __init__(self, lattice: Lattice, evidence: Evidence) -> None:
        self._lattice, self._evidence = lattice, evidence
        self._sights = _distinct(lattice, [*(evidence.busts or evidence.views), *evidence.behind])
        self._front = self._sights[0]
        self._back = next((s for s in self._sights if s.towards[2] < -0.9), None)
        self.cut = read_cut(self._sights)
        self._beard_margin = beard.beard_margin(lattice, self._front)
        self.bearded = self._beard_margin is not None

    def sheets(self) -> list[Sheet]:
        """The hair's shell first, if there is one."""
        if self.cut is None and not self.bearded:
            return []
        lattice, cut, sights = self._lattice, self.cut or _BALD, self._sights
        measured = self._measure()
        tails = self._tails(cut, measured)
        cut = cut.tied_back() if tails else cut
        covers = [s.cover & ~tails[s].mask if s in tails else s.cover for s in sights]
        outlines = [Outline(lattice, s, c | s.beard) for s, c in zip(sights, covers, strict=True)]
        margin = both = cut.margin(lattice)
        if self._beard_margin is not None:
            both = np.maximum(margin, self._beard_margin)
        rim = on_peak(lattice, measured) & cut.may_have_peak
        on_shell = self._on_shell(measured) & ~rim
        if self._back in tails:
            on_shell &= ~tails[self._back].holds(measured)
        radii = fit_shell(lattice, cut, both, outlines, measured[on_shell])
        shell = lattice.at(radii)

        sheets = []
        if self.cut:
            best = max(sights, key=lambda sight: sight.cover.sum())
            grain = sample_grain(best, best.cover, cut.fabric)
            stuff = Stuff(cut.colour, grain, 0 if cut.fabric else _RAGGED_M)
            sources = [
                Source(
                    s, _without(s, tails.get(s) if s is self._back else None), s.depths(measured)
                )
                for s in sights
            ]
            on_skull = closed(smoothstep(-0.02, 0.01, lattice.heights))
            coat = paint(closed(shell), closed(margin), stuff, sources, on_skull)
            sheets.append(Sheet.of(closed(shell), coat))
            if not cut.fabric:
                opaque = coat.opacity[CELL // 2 :: CELL, CELL // 2 :: CELL][:, :-1] > 128
                sheets += wisps(lattice, radii, minimum_filter(opaque, (3, 1)), outlines[0], stuff)
            if tails:
                sources = [Source(s, s.cover_layer) for s in tails]
                sheets.append(_solid(next(iter(tails.values())).places, stuff, sources))
            if (visor := peak(lattice, shell, cut.brim_m, measured[rim])) is not None:
                sheets.append(_solid(visor, stuff, []))
        if self._beard_margin is not None:
            sheets.append(beard.beard(shell, self._beard_margin, sights))
        return sheets

    def _measure(self) -> Floats:
        """(n, 3) points on the hair."""
        evidence, centre = self._evidence, self._lattice.centre
        if evidence.hair_surface is None:
            shots = (evidence.busts, evidence.behind)
            return np.vstack([match_cover(views, centre).points for views in shots])
        points = evidence.hair_surface.points
        nearest = ((points - centre) @ np.array([s.towards for s in self._sights]).T).argmax(axis=1)
        hairy = np.array([s.read(s.cover | s.beard, points) for s in self._sights])
        return points[hairy[nearest, np.arange(len(points))] > 0.5]

    def _on_shell(self, measured: Floats) -> Mask:
        """Not inside the head, nor on the inner side of hair that hangs behind the neck."""
        rays, radii = self._lattice.nearest(measured)
        outward = DIRECTIONS.reshape(-1, 3)[rays]
        facing = np.max([dot(outward, sight.towards) for sight in self._sights], axis=0)
        return (facing > 0.35) & (radii > self._lattice.skin.flat[rays] - 0.008)

    def _tails(self, cut: Cut, measured: Floats) -> dict[Sight, Tail]:
        """What each view makes of a ponytail or a bun."""
        if cut is _BALD or cut.loose or cut.wraps:
            return {}
        sides = [sight for sight in self._sights if abs(sight.towards[0]) > 0.9]
        found = {side: tail_in_profile(self._lattice, cut, side) for side in sides}
        if self._back and not sides:
            found[self._back] = tail_from_behind(self._lattice, self._back, measured)
        return {sight: tail for sight, tail in found.items() if tail}


def _distinct(lattice: Lattice, views: Sequence[PosedView]) -> list[Sight]:
    """One view from each side, the front first."""
    kept: list[Sight] = []
    for view in sorted(views, key=lambda view: view.camera.rotation[2, 2]):
        if all(view.camera.rotation[2] @ s.camera.rotation[2] < _SAME_SIDE for s in kept):
            kept.append(Sight(lattice.points, view))
    # Two photographs taken by hand seldom agree on the height of the head. The front is believed.
    for sight in kept[1:]:
        if abs(sight.towards[0]) > 0.9 and kept[0].top_m > 0:
            sight.stretch = float(np.clip(sight.top_m / kept[0].top_m, 0.75, 1.25))
    return kept


def _without(sight: Sight, tail: Tail | None) -> Floats:
    """A view's cover, less a `tail` that hangs in front of the shell."""
    layer = sight.cover_layer
    return layer * cv2.resize(np.float32(~tail.mask), layer.shape) if tail else layer


def _solid(places: Floats, stuff: Stuff, sources: Sequence[Source]) -> Sheet:
    return Sheet.of(places, paint(places, np.ones(places.shape[:2]), stuff, sources))

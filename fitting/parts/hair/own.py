"""The guest's own hair, headwear and beard, from what the views show."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.ndimage import minimum_filter

from boothkit.arrays import Floats, smoothstep
from fitting.parts.hair import beard, edges
from fitting.parts.hair.albedo import as_albedo
from fitting.parts.hair.cut import NAPE_M, Cut, read_cut
from fitting.parts.hair.grain import sample_grain
from fitting.parts.hair.lattice import DIRECTIONS, Lattice, closed
from fitting.parts.hair.paint import Source, Stuff, paint
from fitting.parts.hair.peak import Peak, find_peak
from fitting.parts.hair.sheet import CELL, Sheet
from fitting.parts.hair.shell import Outline, fit_shell
from fitting.parts.hair.sight import Sight
from fitting.parts.hair.strands import with_strands
from fitting.parts.hair.tail import Tail, tail_from_behind, tail_in_profile
from fitting.parts.hair.wisps import wisps
from fitting.render.mesh import ALPHA_CUTOFF
from fitting.vision.block_matching import match_cover
from fitting.vision.evidence import Evidence, PosedView

_SAME_SIDE = np.cos(np.radians(18))
_RAGGED_M = 0.004
_BY_THICKNESS = 0.6
_BALD = Cut(np.zeros(3), 0.004, crown_m=-1)


class OwnHair:
    """`cut` is None for a bare head, and `bearded` is false for stubble."""

    def __init__(self, lattice: Lattice, evidence: Evidence) -> None:
        self._lattice, self._evidence = lattice, evidence
        self.sights = _distinct(lattice, [*(evidence.busts or evidence.views), *evidence.behind])
        self._front = self.sights[0]
        self._back = next((s for s in self.sights if s.towards[2] < -0.9), None)
        self.cut = read_cut(self.sights)
        self._beard_margin = beard.beard_margin(lattice, self._front)
        self.bearded = self._beard_margin is not None

    @property
    def top_m(self) -> float | None:
        """The height of the top of the hair, in the head's frame."""
        return float(self._lattice.centre[1] + self._front.top_m) if self.cut else None

    def sheets(self) -> list[Sheet]:
        """The hair's shell first, if there is one."""
        if self.cut is None and not self.bearded:
            return []
        lattice, cut, sights = self._lattice, self.cut or _BALD, self.sights
        measured = self._measure()
        tails = self._tails(cut, measured)
        peak = find_peak(lattice, cut, sights, measured[self._front])
        cut = cut.tied_back() if tails else cut
        if peak:
            self.cut = cut = replace(cut, fabric=True)
        margin = cut.margin(lattice)
        outlines = [self._outline(sight, tails.get(sight), peak) for sight in sights]
        points = np.vstack([self._on_shell(s, measured[s], tails.get(s), peak) for s in sights])
        both = margin if self._beard_margin is None else np.maximum(margin, self._beard_margin)
        radii = fit_shell(lattice, cut, both, outlines, points)
        shell = lattice.at(radii)

        sheets = []
        if self.cut:
            best = max(sights, key=lambda sight: sight.cover.sum())
            grain = sample_grain(best, best.cover, cut.fabric)
            stuff = Stuff(cut.colour, grain, 0 if cut.fabric else _RAGGED_M)
            sources = [Source(s, self._cover(s, tails), s.depths(measured[s])) for s in sights]
            whole = smoothstep(-0.02, 0.01, lattice.heights)
            guessed = not any(sight.is_profile for sight in sights)
            if guessed:
                whole = np.maximum(whole, smoothstep(0, 0.015, margin))
            coat = paint(closed(shell), closed(margin), stuff, sources, closed(whole))
            coat = edges.within(coat, *cut.limits(lattice, guessed))
            coat = edges.without_holes(coat, guessed)
            if cut.fabric:
                coat = edges.hemmed(coat)
            else:
                coat = with_strands(as_albedo(coat, cut.colour), closed(shell), cut.colour, sights)
                coat = edges.with_temples(coat, lattice, cut, self._front) if guessed else coat
                coat = edges.receded(edges.frayed(coat, grain.straightness), lattice, radii)
            sheets.append(Sheet.of(closed(shell), coat))
            if not cut.fabric:
                opaque = coat.opacity[CELL // 2 :: CELL, CELL // 2 :: CELL][:, :-1] > ALPHA_CUTOFF
                sheets += wisps(lattice, radii, minimum_filter(opaque, 3), outlines, stuff)
            if tails:
                sources = [Source(s, s.cover_layer) for s in tails]
                tail = _solid(next(iter(tails.values())).places, stuff, sources)
                sheets.append(replace(tail, coat=as_albedo(tail.coat, cut.colour)))
            if peak:
                sheets.append(_solid(peak.sewn_to(shell), stuff, []))
        if self._beard_margin is not None:
            sheets.append(beard.beard(shell, self._beard_margin, sights))
        return sheets

    def _measure(self) -> dict[Sight, Floats]:
        """Points (n, 3) on the hair, each given to the view of its own shot that faces it best."""
        evidence, centre = self._evidence, self._lattice.centre
        measured = {}
        for views in ([*(evidence.busts or evidence.views), *evidence.partners], evidence.behind):
            if sights := [sight for sight in self.sights if sight.view in views]:
                points = (evidence.hair_surface or match_cover(views, centre)).points
                best = ((points - centre) @ np.array([s.towards for s in sights]).T).argmax(axis=1)
                for index, sight in enumerate(sights):
                    mine = points[best == index]
                    measured[sight] = mine[sight.read(sight.cover | sight.beard, mine) > 0.5]
        if self._back and evidence.behind and self.cut:
            measured[self._back] = _on_occiput(self._lattice, self.cut, measured[self._back])
        return measured

    def _outline(self, sight: Sight, tail: Tail | None, peak: Peak | None) -> Outline:
        cover = sight.cover & ~tail.mask if tail else sight.cover
        if peak and sight.is_profile:
            cover = cover & (sight.regions.z < peak.root_m)
        # Hair moves between two shots, and the first one's outline is the face's.
        binds = sight.view not in self._evidence.behind
        return Outline(self._lattice, sight, cover | sight.beard, binds)

    def _on_shell(
        self, sight: Sight, points: Floats, tail: Tail | None, peak: Peak | None
    ) -> Floats:
        """Not inside the head, nor on the inner side of hair that hangs behind the neck."""
        rays, radii = self._lattice.nearest(points)
        kept = DIRECTIONS.reshape(-1, 3)[rays] @ sight.towards > 0.35
        kept &= radii > self._lattice.skin.flat[rays] - 0.008
        if tail:
            kept &= ~tail.holds(points)
        if peak:
            kept &= ~peak.holds(points)
        return points[kept]

    def _cover(self, sight: Sight, tails: dict[Sight, Tail]) -> Floats:
        """A view's cover, less whatever belongs to a tail and not to the shell."""
        layer = sight.cover_layer
        kept = (sight.regions.y > NAPE_M - 0.015) | (not tails)
        if sight is self._back and sight in tails:
            kept &= ~tails[sight].mask
        return layer * cv2.resize(np.float32(kept), layer.shape)

    def _tails(self, cut: Cut, measured: dict[Sight, Floats]) -> dict[Sight, Tail]:
        """What each view makes of a ponytail or a bun."""
        if cut is _BALD or cut.loose or cut.wraps:
            return {}
        sides = [sight for sight in self.sights if sight.is_profile]
        found = {side: tail_in_profile(self._lattice, cut, side, self._front) for side in sides}
        if self._back and not sides:
            found[self._back] = tail_from_behind(self._lattice, self._back, measured[self._back])
        return {sight: tail for sight, tail in found.items() if tail}


def _distinct(lattice: Lattice, views: Sequence[PosedView]) -> list[Sight]:
    """One view from each side, the front first."""
    kept: list[Sight] = []
    for view in sorted(views, key=lambda view: view.camera.rotation[2, 2]):
        if all(view.camera.rotation[2] @ s.camera.rotation[2] < _SAME_SIDE for s in kept):
            kept.append(Sight(lattice.points, view))
    # Two photographs taken by hand seldom agree on the height of the head. The front is believed.
    for sight in kept[1:]:
        if sight.is_profile and kept[0].top_m > 0:
            sight.stretch = float(np.clip(sight.top_m / kept[0].top_m, 0.75, 1.25))
    return kept


def _on_occiput(lattice: Lattice, cut: Cut, points: Floats) -> Floats:
    """A second shot's `points` (n, 3), moved along Z towards the rest of the hair's thickness.

    Their shape is good to a millimetre or two, but the turn leaves their depth a centimetre out.
    The thickness is about as good a guide, so the two are averaged.
    """
    rays, radii = lattice.nearest(points)
    _, up, ahead = DIRECTIONS.reshape(-1, 3)[rays].T
    dome = (ahead < -0.5) & (up > 0.1)
    if dome.sum() < 50:
        return points
    thickness = min(cut.thickness_m, cut.thickness_behind_m)
    excess = (radii - lattice.skin.flat[rays] - thickness)[dome] / -ahead[dome]
    shift = np.clip(_BY_THICKNESS * np.percentile(excess, 60), -0.04, 0.04)
    return points + np.array([0, 0, shift])


def _solid(places: Floats, stuff: Stuff, sources: Sequence[Source]) -> Sheet:
    return Sheet.of(places, paint(places, np.ones(places.shape[:2]), stuff, sources))

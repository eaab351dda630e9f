"""Mesh decimation by half-edge collapse, under Garland and Heckbert's quadric error.

The result is a subset of the vertices, so whatever they carry stays valid. A vertex is one set of
attributes; those in one place, on either side of a UV seam, share a node and collapse together.
Each pass makes many collapses at once, no two of which touch the same triangle.
"""

import numpy as np
from scipy.sparse import csr_array

from boothkit.arrays import Floats, Ints, Mask, dot, unit
from fitting.geometry.mesh import face_normals

_BORDER_WEIGHT = 4.0  # of keeping to an open edge or a seam, against keeping to the surface
_SHARE_PER_PASS = 0.25  # only so many nodes, the cheapest, may go
_LEAST_AGREEMENT = 0.3  # the cosine through which a collapse may turn a triangle
_ROUNDS = 3  # of choosing collapses that do not touch, in each pass
_CHUNK = 2048


def decimate(features: Floats, triangles: Ints, nodes: Ints, weights: Floats, most: int) -> Ints:
    """At most `most` triangles of the same vertices, or as few as the seams allow.

    features: (n, k) whose first three are the position. Distance among them is the error.
    nodes: (n,) the same for vertices that must stay together.
    weights: (n,) how much each one's error counts.
    """
    points = np.column_stack([features, np.ones(len(features))])
    triangles = _whole(triangles.astype(np.int64), nodes)
    quadrics = _quadrics(points, triangles)
    quadrics *= weights[:, None, None]
    share = _SHARE_PER_PASS
    while len(triangles) > most:
        sources, targets = _collapses(points, quadrics, triangles, nodes, share, most)
        if not len(sources) and share >= 1:
            break
        share = _SHARE_PER_PASS if len(sources) > len(triangles) / 400 else min(2 * share, 1)
        np.add.at(quadrics, targets, quadrics[sources])
        moved = np.arange(len(points))
        moved[sources] = targets
        triangles = _whole(moved[triangles], nodes)
    return triangles


def _whole(triangles: Ints, nodes: Ints) -> Ints:
    corners = nodes[triangles]
    return triangles[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]


def _quadrics(points: Floats, triangles: Ints) -> Floats:
    """(n, k + 1, k + 1): each gives a point's squared distance from a vertex's triangles."""
    count, size = points.shape
    quadrics = np.zeros((count, size * size))

    def add(vertices: Ints, origins: Floats, spans: list[Floats], weights: Floats) -> None:
        """The distance from the flat through each origin along its orthonormal spans."""
        for start in range(0, len(vertices), _CHUNK):
            rows = slice(start, start + _CHUNK)
            across = np.eye(size - 1) - sum(s[rows, :, None] * s[rows, None] for s in spans)
            shifted = np.dstack([across, -across @ origins[rows, :, None]])
            terms = shifted.swapaxes(1, 2) @ shifted * weights[rows, None, None]
            touched, corners = np.unique(vertices[rows].ravel(), return_inverse=True)
            owners = np.repeat(np.arange(len(terms)), vertices.shape[1])
            incidence = csr_array((np.ones(len(owners)), (corners, owners)))
            quadrics[touched] += incidence @ terms.reshape(len(terms), -1)

    a, b, c = points[triangles.T, :-1]
    first = unit(b - a)
    second = unit(c - a - dot(c - a, first)[:, None] * first)
    areas = np.linalg.norm(np.cross((b - a)[:, :3], (c - a)[:, :3]), axis=1) / 2
    add(triangles, a, [first, second], areas)

    edges = np.column_stack([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()])
    border = edges[~np.isin(edges @ [count, 1], edges @ [1, count])]
    a, b = points[border.T, :-1]
    add(border, a, [unit(b - a)], _BORDER_WEIGHT * dot((b - a)[:, :3], (b - a)[:, :3]))
    return quadrics.reshape(count, size, size)


def _collapses(
    points: Floats, quadrics: Floats, triangles: Ints, nodes: Ints, share: float, most: int
) -> tuple[Ints, Ints]:
    """The vertices to remove in this pass, and those that take their places."""
    count = len(points)
    ends = np.roll(triangles, -1, axis=1)
    pairs = np.unique(np.concatenate([triangles * count + ends, ends * count + triangles]))
    sources, targets = np.divmod(pairs, count)
    # A move is from one node to another, and is made up of a pair for each of its vertices.
    keys, move_of = np.unique(nodes[sources] * count + nodes[targets], return_inverse=True)
    starts, stops = np.divmod(keys, count)
    costs = np.bincount(move_of, _errors(points, quadrics, sources, targets))

    # Seams: every vertex of the node must have exactly one to go to.
    vertices = np.bincount(nodes[np.unique(sources)], minlength=count)[starts]
    distinct = np.bincount(np.unique(move_of * count + sources) // count)
    allowed = (np.bincount(move_of) == vertices) & (distinct == vertices)
    allowed &= _keeps_topology(nodes[triangles], keys, count)

    ranked = np.flatnonzero(allowed)[costs[allowed].argsort(kind="stable")]
    if not len(ranked):
        return ranked, ranked
    best = np.sort(np.unique(starts[ranked], return_index=True)[1])
    ranked = ranked[: best[int((len(best) - 1) * share)] + 1]
    places = np.zeros((count, 3))
    places[nodes] = points[:, :3]
    ranked = ranked[~_folds(places, nodes[triangles], starts[ranked], stops[ranked])]
    chosen = _apart(ranked, starts, stops, count)[: (len(triangles) - most + 1) // 2]
    taken = np.isin(move_of, chosen)
    return sources[taken], targets[taken]


def _errors(points: Floats, quadrics: Floats, sources: Ints, targets: Ints) -> Floats:
    errors = np.empty(len(sources))
    for start in range(0, len(sources), _CHUNK):
        rows = slice(start, start + _CHUNK)
        there = points[targets[rows]]
        errors[rows] = dot((quadrics[sources[rows]] @ there[..., None])[..., 0], there)
    return errors


def _keeps_topology(corners: Ints, keys: Ints, count: int) -> Mask:
    """The link condition; and an open edge's nodes move only along it."""
    starts, stops = np.divmod(keys, count)
    ends = np.roll(corners, -1, axis=1)
    sides = np.concatenate([corners * count + ends, ends * count + corners]).ravel()
    faces = np.bincount(np.searchsorted(keys, sides))
    linked = csr_array((np.ones(len(keys)), (starts, stops)), (count, count))
    common = (linked @ linked)[starts, stops]
    on_border = np.isin(starts, starts[faces != 2])
    return (common == faces) & (faces == np.where(on_border, 1, 2))


def _folds(places: Floats, corners: Ints, starts: Ints, stops: Ints) -> Mask:
    """Which moves would turn a triangle over."""
    faces = np.repeat(np.arange(len(corners)), 3)
    around = csr_array((np.ones(len(faces)), (corners.ravel(), faces)))[starts].tocoo()
    move, before = around.row, corners[around.col]
    after = np.where(before == starts[move, None], stops[move, None], before)
    agreement = dot(*(unit(face_normals(places, each)) for each in (before, after)))
    survives = (before != stops[move, None]).all(axis=1)
    return np.bincount(move, survives & (agreement < _LEAST_AGREEMENT), len(starts)) > 0


def _apart(ranked: Ints, starts: Ints, stops: Ints, count: int) -> Ints:
    """Of the moves, cheapest first, those from nodes that are not neighbours, to different ones."""
    ranks, chosen = np.arange(len(ranked)), []
    for _ in range(_ROUNDS):
        sources, targets = starts[ranked[ranks]], stops[ranked[ranks]]
        own, claimed = np.full((2, count), len(ranked))
        np.minimum.at(own, sources, ranks)
        np.minimum.at(claimed, targets, ranks)
        nearby = own.copy()
        np.minimum.at(nearby, starts, own[stops])
        wins = (nearby[sources] == ranks) & (claimed[targets] == ranks)
        chosen.append(ranks[wins])
        blocked = np.zeros(count, bool)
        blocked[sources[wins]] = True
        blocked[stops[blocked[starts]]] = True
        ranks = ranks[~blocked[sources] & ~np.isin(targets, targets[wins])]
    return ranked[np.sort(np.concatenate(chosen))]

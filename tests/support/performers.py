"""Performers, and a player that reads an animation back from its GLB as an engine would."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from animation import Performer
from fitting.export.container import Reader
from fitting.export.glb import export_glb
from fitting.export.reader import read_glb
from tests.support import figures


@cache
def performer(person="average", look="casual", detail="high"):
    return Performer(export_glb(figures.model(person, look, detail)))


class Player:
    def __init__(self, glb):
        self.model = read_glb(glb)
        reader = Reader(glb)
        (animation,) = reader.document["animations"]
        self.tracks = {}
        for channel in animation["channels"]:
            sampler, target = animation["samplers"][channel["sampler"]], channel["target"]
            times = reader.dense(sampler["input"])[:, 0]
            keys = reader.dense(sampler["output"]).reshape(len(times), -1)
            self.tracks[reader.document["nodes"][target["node"]]["name"], target["path"]] = (
                times,
                keys,
            )
        self.duration_s = max(times[-1] for times, _ in self.tracks.values())

    def morphs(self, time_s):
        weights = self._linear(("HeadMesh", "weights"), time_s)
        return {name: w for name, w in zip(self.model.morph_names, weights, strict=True) if w}

    def pose(self, time_s):
        return {
            bone: Slerp(times, Rotation.from_quat(keys))(min(time_s, times[-1]))
            for (bone, path), (times, keys) in self.tracks.items()
            if path == "rotation"
        }

    def joints(self, time_s):
        """Each joint's place in the world."""
        bones = self.model.bones
        shift = self._linear(("Hips", "translation"), time_s) - bones.joint("Hips")
        places = posed_joints(bones, self.pose(time_s))
        return {name: place + shift for name, place in places.items()}

    def _linear(self, track, time_s):
        times, keys = self.tracks[track]
        return np.array([np.interp(time_s, times, column) for column in keys.T])


def posed_joints(bones, pose):
    moves = bones.transforms(pose)
    places = np.einsum("bij,bj->bi", moves[:, :, :3], bones.joints) + moves[:, :, 3]
    return dict(zip(bones.names, places, strict=True))

"""Stand-in guests for tests of the store, and ways to look at it from outside."""

import json
import struct

from capturectl.store import Consent
from capturectl.store.vrm_name import name_in
from fitting.options import FitOptions

PHOTOS = {"top.jpg": b"top", "depth.png": b"depth", "depth-colour.jpg": b"colour"}
MISTED = FitOptions(look="astronaut", misted_visor=True)
BLINKED = [{"code": "eyes_closed", "advice": "Keep your eyes open."}]


def stand_in(name, mesh):
    """A GLB with a VRM's name, and `mesh` for its buffer."""
    meta = {"name": name or "Booth guest", "authors": [name or "Booth guest"]}
    text = json.dumps({"extensions": {"VRMC_vrm": {"meta": meta}}}).encode()
    return (
        struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text + mesh), len(text), b"JSON") + text + mesh
    )


def finish(store, take=None, hold=False):
    """Fit a take. Its mesh says which take it was, and whether the face shows."""
    job = store.claim(take and take.id)
    mesh = f"|{'visor' if job.options.hides_face else 'face'}|{job.id}".encode()
    return store.finish(job, stand_in(job.options.name, mesh), {"id": job.id}, hold)


def arrive(store, name="", group="", options=None):
    return finish(store, store.add_take(PHOTOS, b"calibration", name, group, options))


def shoot(store, sitter, **details):
    return store.store_shot(sitter, PHOTOS, b"calibration", **details)


def retake(store, take):
    return finish(store, shoot(store, store.line.retaken(take.id)))


def answer(word):
    return Consent(word, 1.0)


def on_hosts(store):
    """What a new host would hold: by id, the name in the file, what shows, and whose take it is."""
    held, after = {}, 0
    while entry := store.log.next(after):
        after = entry.seq
        if entry.job:
            avatar = store.log.read(entry)
            assert avatar.name == name_in(avatar.glb) and avatar.metadata["id"] == avatar.id
            held[avatar.id] = (avatar.name, *avatar.glb.decode("latin-1").split("|")[-2:])
    return held


def everything_in(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def traces(folder, name):
    """Whether any file has the name, in any spelling that the store uses."""
    spellings = (name, name.casefold(), json.dumps(name)[1:-1], json.dumps(json.dumps(name))[3:-3])
    content = everything_in(folder)
    return any(spelling.encode() in content for spelling in spellings)


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)

"""Today's daemon on the release's files, as that release's hosts and scripts see it."""

import asyncio
import json
import tomllib
import zlib
from contextlib import contextmanager
from urllib.request import Request, urlopen

import aiohttp
import msgpack
import pytest
import zmq

from capturectl.client import Avatar, Booth, Removal, Subscriber, fetch_avatar, fetch_preview
from tests.released.files import (
    FORGOTTEN_ID,
    HELD,
    PUBLISHED,
    RELEASE,
    missing,
    old_avatar,
    printed,
)
from tests.support.cli import capturectl
from tests.support.room import running_room
from tests.support.waiting import PATIENCE_S

TOKEN = tomllib.loads((RELEASE / "booth.toml").read_text())["console"]["token"]
AVATAR_FIELDS = "version type booth seq id revision name group metadata glb crc32"
STATUS_KEYS = """
    version ready problems pid port hosts phase fitter.state fitter.faults fitter.pid fitter.take
    devices.name devices.kind devices.driver devices.state devices.faults devices.pid
    last_take.id last_take.state last_take.name last_take.group last_take.skew_ms
"""
METRICS = {
    "gauge": """
        ready start_time_seconds hosts device_up fitter_up takes stored_bytes disk_free_bytes
        calibration_time_seconds calibration_rms_pixels
    """,
    "counter": """
        device_faults_total fitter_faults_total presses_total presses_ignored_total shots_total
        shots_failed_total fitted_total retakes_total fits_failed_total
    """,
    "summary": "latency_seconds",
}


def keyed(booth):
    return Booth(booth.address, booth.folder / "headset.key")


@contextmanager
def bare_socket(booth, kind, port):
    key = json.loads((booth.folder / "headset.key").read_bytes())
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger, socket.rcvtimeo = 0, PATIENCE_S * 1000
        socket.curve_publickey = key["public_key"].encode()
        socket.curve_secretkey = key["secret_key"].encode()
        socket.curve_serverkey = key["server_key"].encode()
        socket.connect(f"tcp://127.0.0.1:{port}")
        yield socket


def get(booth, path):
    request = Request(booth.console_url + path, headers={"Authorization": f"Bearer {TOKEN}"})
    with urlopen(request, timeout=PATIENCE_S) as response:
        return response.headers.get_content_type(), response.read().decode()


def test_a_new_host_gets_the_old_avatar_and_the_old_removal(booth):
    with Subscriber([keyed(booth)]) as host:
        avatar, removal = host.receive(PATIENCE_S), host.receive(PATIENCE_S)
    assert (avatar.id, avatar.name, avatar.group) == (PUBLISHED["id"], "Zoë 李", "red")
    assert avatar.glb == old_avatar(booth.folder).read_bytes()
    assert isinstance(removal, Removal) and removal.id == FORGOTTEN_ID
    assert fetch_avatar(keyed(booth), avatar.id).glb == avatar.glb
    preview = old_avatar(booth.folder).with_name("preview.png")
    assert fetch_preview(keyed(booth), avatar.id) == preview.read_bytes()


def test_a_revoked_key_stays_revoked(booth, tmp_path):
    options = ("--key", booth.folder / "revoked.key", "--out", tmp_path, "--timeout", PATIENCE_S)
    capturectl("subscribe", booth.address, *options, expect=1)


def test_requests_and_replies_keep_their_fields(booth):
    with bare_socket(booth, zmq.REQ, booth.port + 1) as socket:

        def ask(kind, **fields):
            socket.send(msgpack.packb({"version": 1, "type": kind} | fields))
            reply = msgpack.unpackb(socket.recv())
            assert reply["version"] == 1
            return reply

        welcome = ask("hello", groups=["red"], last=5)
        avatar = ask("next", after=welcome["after"], groups=["red"])
        removal = ask("next", after=avatar["seq"])
        for reply, kind, fields in (
            (welcome, "welcome", "booth after"),
            (avatar, "avatar", AVATAR_FIELDS),
            (removal, "removal", "booth seq id"),
            (ask("next", after=2**53 - 1), "heartbeat", "booth head"),
            (ask("get", id=avatar["id"]), "avatar", AVATAR_FIELDS),
            (ask("get_preview", id=avatar["id"]), "preview", "id png"),
            (ask("get", id=FORGOTTEN_ID), "error", "code reason"),
        ):
            assert (reply["type"], missing(reply, fields)) == (kind, [])
        assert avatar["crc32"] == zlib.crc32(avatar["glb"])
        refusals = (ask("get", id="none"), ask("get"), ask("dance"), ask("hello", version=99))
    codes = [refusal["code"] for refusal in refusals]
    assert codes == ["not_found", "malformed", "unknown_type", "version"]


def test_routes_and_metrics(booth):
    assert get(booth, "/")[0] == get(booth, "/guest")[0] == "text/html"
    assert not missing(json.loads(get(booth, "/healthz")[1]), "ready problems")
    kind, text = get(booth, "/metrics")
    assert kind == "text/plain"
    for metric_type, names in METRICS.items():
        for name in names.split():
            assert f"# TYPE capturectl_{name} {metric_type}\n" in text
    samples = dict(line.rsplit(" ", 1) for line in text.splitlines() if line[0] != "#")
    assert float(samples['capturectl_device_up{device="top",kind="camera"}']) == 1
    assert float(samples['capturectl_device_faults_total{device="top",kind="camera"}']) == 0
    for state in ("waiting", "fitting", "retake", "review", "published", "failed"):
        assert f'capturectl_takes{{state="{state}"}}' in samples
    assert {"capturectl_latency_seconds_sum", "capturectl_latency_seconds_count"} <= set(samples)


def test_commands_keep_their_json_keys(booth):
    config = ("--config", booth.folder / "booth.toml")
    assert not missing(printed("status", *config), STATUS_KEYS)
    doctor = printed("doctor", *config)
    assert not missing(doctor, "ok checks.name checks.state checks.detail checks.remedy")


def test_an_old_avatar_enters_the_room(booth):
    async def visit(url):
        async with aiohttp.ClientSession(url) as session, asyncio.timeout(PATIENCE_S):
            assert (await session.get("/")).content_type == "text/html"
            socket = await session.ws_connect("/api/live")
            while not (guests := (await socket.receive_json()).get("guests")):
                pass
            response = await session.get(f"/api/guests/{guests[0]['key']}/avatar.glb")
            return guests[0], await response.read()

    with running_room(booth.address, "--key", booth.folder / "headset.key") as url:
        guest, glb = asyncio.run(visit(url))
    assert guest["height_m"] == pytest.approx(PUBLISHED["metadata"]["height_m"], abs=0.01)
    assert b"expression_happy" in glb


def test_old_cursors_resume_with_the_next_avatar(booth):
    with bare_socket(booth, zmq.SUB, booth.port) as socket:
        socket.subscribe("avatar:blue\n")
        socket.subscribe("heartbeat")
        topic, body = socket.recv_multipart()
        assert (topic, missing(msgpack.unpackb(body), "booth head")) == (b"heartbeat", [])
        booth.cli("approve", HELD["id"])
        while topic == b"heartbeat":
            topic, body = socket.recv_multipart()
        assert not missing(msgpack.unpackb(body), AVATAR_FIELDS)

    with Subscriber([keyed(booth)], cursor=booth.folder / "cursor.json") as host:
        event = host.receive(PATIENCE_S)
    assert isinstance(event, Avatar) and event.id == HELD["id"]

    mirror = booth.folder / "subscribed"
    options = ("--key", booth.folder / "headset.key", "--out", mirror, "--count", 1)
    line = printed("subscribe", booth.address, *options)
    assert (line["id"], missing(line, "type path name group revision")) == (HELD["id"], [])
    record = json.loads((mirror / HELD["id"] / "avatar.json").read_bytes())
    assert not missing(record, "id booth seq revision name group crc32 height_m ipd_mm")
    assert (mirror / PUBLISHED["id"] / "avatar.glb").is_file()


def test_the_old_booth_takes_a_new_guest(booth):
    options = ("--data-dir", booth.data_dir, "--name", "Noor", "--group", "red")
    take = printed("snap", *options)
    assert not missing(take, "id state name group skew_ms")
    assert booth.request("wait", id=take["id"])["state"] == "review"  # as the config asks

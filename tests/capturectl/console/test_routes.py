"""The console's routes, asked by a program."""

import io
import json
import re
import wave
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

import pytest

from capturectl.store import Store
from drivers.simulated.scene import BYSTANDER, EMPTY_BOOTH, Guest, Scene
from tests.support.daemon import simulated_daemon
from tests.support.waiting import PATIENCE_S, wait_until

MANUAL = Path(__file__).parents[3] / "docs" / "console.md"


@pytest.fixture(scope="module")
def booth(tmp_path_factory):
    with simulated_daemon(tmp_path_factory.mktemp("booth")) as daemon:
        yield daemon


def ask(booth, method, path, body=None, headers=None):
    connection = HTTPConnection("127.0.0.1", booth.port + 2, timeout=PATIENCE_S)
    connection.request(method, path, body, headers or {})
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


def metrics(booth):
    lines = ask(booth, "GET", "/metrics").body.decode().splitlines()
    return {line.split()[0]: float(line.split()[1]) for line in lines if line[0] != "#"}


def test_monitoring_follows_takes_and_faults(booth):
    assert json.loads(ask(booth, "GET", "/healthz").body) == {"ready": True, "problems": []}
    booth.stage.show(Scene())
    booth.snap(name="Private")
    numbers = metrics(booth)
    assert numbers['capturectl_takes{state="published"}'] == 1
    assert numbers["capturectl_latency_seconds_count"] == numbers["capturectl_shots_total"] == 1
    assert "Private" not in str(numbers)
    for name in {re.sub(r"(\{.*|_sum|_count)$", "", sample) for sample in numbers}:
        assert f"`{name}`" in MANUAL.read_text()

    booth.stage.inject("top", "unplugged")
    booth.until(lambda state: not state["ready"])
    health = ask(booth, "GET", "/healthz")
    assert (health.status, json.loads(health.body)["problems"][0]["source"]) == (503, "top")
    assert metrics(booth)['capturectl_device_up{device="top",kind="camera"}'] == 0
    booth.stage.clear("top")
    booth.until_ready()


@pytest.mark.parametrize("header", ["Origin", "Host"])
def test_a_foreign_request_takes_no_shot(booth, header):
    shots = booth.status()["counters"]["shots"]
    assert ask(booth, "POST", "/api/takes", headers={header: "elsewhere.example"}).status == 403
    assert booth.status()["counters"]["shots"] == shots


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("PATCH", "/api/next", "{", 400, "Invalid JSON"),
        ("PATCH", "/api/next", "[]", 400, "object"),
        ("PATCH", "/api/next", b'{"name": "\xff"}', 400, "Invalid JSON"),
        ("PATCH", "/api/next", '{"name": 7}', 400, "name"),
        ("PATCH", "/api/next", '{"name": "a\\u0000"}', 400, "unprintable"),
        ("PATCH", "/api/next", json.dumps({"group": "x" * 65}), 400, "at most 64"),
        ("PATCH", "/api/next", '{"choices": {"look": "pirate"}}', 400, "astronaut"),
        ("POST", "/api/takes", '{"countdown_s": NaN}', 400, "countdown_s"),
        ("PATCH", "/api/takes/ID", '{"height_m": 180}', 400, "to 2.3"),
        ("POST", "/api/takes/nobody/approve", None, 404, "no take"),
        ("PATCH", "/api/takes/ID", '{"choices": {"name": "x"}}', 400, "look"),
        ("POST", "/api/queue", '{"names": "Ada"}', 400, "names"),
        ("PUT", "/api/next/consent", '{"answer": "maybe"}', 400, "answer"),
        ("DELETE", "/api/queue/first", None, 404, "nothing here"),
        ("GET", "/api/speech?text=", None, 400, "text"),
        ("GET", "/api/guests?limit=0", None, 400, "limit"),
        ("GET", "/api/takes/ID/files/top.jpg", None, 404, "nothing here"),
        ("GET", "/api/calibration/board.pdf?square_mm=nan", None, 400, "square_mm"),
        ("POST", "/api/calibration/finish", None, 409, "No calibration is under way"),
    ],
)
def test_a_bad_request_is_explained(booth, method, path, body, status, words):
    take = booth.status()["last_take"] or booth.request("preset")
    response = ask(booth, method, path.replace("ID", take["id"]), body)
    assert response.status == status
    assert words in " ".join(json.loads(response.body)["error"].values())


@pytest.mark.parametrize(
    ("scene", "state", "words"),
    [
        (Scene(), "good", ""),
        (EMPTY_BOOTH, "empty", ""),
        (Scene(guests=(Guest(right_m=0.5),)), "adjust", "to your right"),
        (Scene(guests=(Guest(), BYSTANDER.model_copy(update={"right_m": 1}))), "adjust", "One"),
    ],
)
def test_the_live_view_advises_before_the_press(booth, scene, state, words):
    def advised():
        pose = json.loads(ask(booth, "GET", "/api/depth").headers.get("X-Pose", "{}"))
        return pose.get("state") == state and words in pose["advice"]

    booth.stage.show(scene)
    wait_until(advised, 30)


def test_the_daemon_reads_advice_aloud_for_a_browser_with_no_voice(booth):
    response = ask(booth, "GET", f"/api/speech?{urlencode({'text': '请不要动'})}")
    with wave.open(io.BytesIO(response.body)) as sound:
        assert 0.5 < sound.getnframes() / sound.getframerate() < 4


def test_the_gallery_is_searched_a_page_at_a_time(booth):
    assert booth.stop() == 0
    with Store(booth.data_dir) as store:
        for number in range(110):
            store.add_take(
                {}, None, name=f"Zoë Ørjan {number}" if number < 3 else "Other", group="Red"
            )
            store.fail(store.claim(), "Never fitted.")
    booth.launch()
    booth.until(lambda state: True)

    def find(**query):
        page = json.loads(ask(booth, "GET", f"/api/guests?{urlencode(query)}").body)
        return [guest["latest"] for guest in page["guests"]], page["more"]

    takes, more = find(search="RED zoe orjan", limit=2)
    assert ([take["name"] for take in takes], more) == (["Zoë Ørjan 2", "Zoë Ørjan 1"], True)
    takes, more = find(search="RED zoe", limit=2, before=takes[-1]["guest"])
    assert ([take["name"] for take in takes], more) == (["Zoë Ørjan 0"], False)

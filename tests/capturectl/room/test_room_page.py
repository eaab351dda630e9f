"""Four avatars and two browsers: one with an emulated headset and a microphone, one on a screen."""

from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect
from pythonosc.udp_client import SimpleUDPClient

from animation.script import Script
from animation.speech.voice import read_aloud
from fitting.export.glb import export_glb
from tests.support import figures
from tests.support.browser import TIMEOUT_MS, assert_accessible, chromium, open_page
from tests.support.delivery import Station, fit
from tests.support.pages import build_pages
from tests.support.ribbon import with_ribbon
from tests.support.room import INSPECTOR, SPARING, emulated_headset, running_room, until, watch
from tests.support.waiting import wait_until

GUESTS = {
    "Ann": ("short and heavy", "casual"),
    "<img src=x onerror=alert(1)>": ("tall and slim", "casual"),
    "美玲": ("average", "casual"),
    "Yuri": ("average", "astronaut"),
}
SOCKET = """
window.WebSocket = class extends WebSocket {
  constructor(url) { window.socket = super(url) }
};
"""
EARS = """(id) => {
  const voice = part(id, "LiveVoice");
  const [analyser, samples] = [voice.context.createAnalyser(), new Float32Array(2048)];
  voice.gain.connect(analyser);
  window.panner = voice.panner;
  window.loudness = () => (analyser.getFloatTimeDomainData(samples), Math.max(...samples));
  window.loudest = 0;
  setInterval(() => (scene.updateMatrixWorld(), (loudest = Math.max(loudest, loudness()))), 50);
}"""
LOOK_DOWN_AND_POINT = """(name) => {
  const { position: head, quaternion, controllers: { right } } = headset;
  quaternion.set(Math.sin(-0.38), 0, 0, Math.cos(-0.38));
  const menu = scene.getObjectByName("Menu");
  const { x } = menu.getObjectByName(name).position;
  right.position.set(head.x + x, head.y - 0.48, head.z - 0.2);
  right.quaternion.set(0, 0, 0, 1);
}"""


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    (folder / "voice.wav").write_bytes(read_aloud(Script("Ah, father")).sound.padded(0.5, 2).wav())
    microphone = (
        "--use-fake-ui-for-media-stream",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={folder / 'voice.wav'}",
    )
    build_pages("room")
    expect.set_options(timeout=TIMEOUT_MS)
    station, size = Station(folder / "booth"), {"width": 660, "height": 400}
    models = [figures.model(person, look, "low") for person, look in GUESTS.values()]
    with (
        running_room(station.address, "--vmc=0") as url,
        chromium(*microphone) as browser,
        open_page(browser, viewport=size) as wearer,
        open_page(browser, viewport=size) as watcher,
    ):
        wearer.add_init_script(emulated_headset())
        for page in (wearer, watcher):
            page.add_init_script(INSPECTOR + SPARING + SOCKET)
        wearer.goto(url)
        expect(wearer.locator("#status")).to_contain_text("Nobody is here yet")
        ids = [
            station.publish(export_glb(model), name=name).id
            for name, model in zip(GUESTS, models, strict=True)
        ]
        watcher.goto(url)  # it must catch up, where the other followed
        for page in (wearer, watcher):
            expect(page.locator("#guests button:enabled")).to_have_count(4)
        wearer.click(f"[data-id='{ids[0]}']")
        expect(watcher.locator(f"[data-id='{ids[0]}']")).to_contain_text("taken")
        yield SimpleNamespace(
            station=station, wearer=wearer, watcher=watcher, ids=ids, models=models
        )
    station.stop()


def place(page, guest, bone):
    return np.array(page.evaluate("(given) => place(...given)", [guest, bone]))


def press_in_vr(page, button):
    page.evaluate(LOOK_DOWN_AND_POINT, button)
    until(page, "(name) => scene.getObjectByName(name).scale.x > 1", button)
    for held in (1, 0):
        page.evaluate("(v) => headset.controllers.right.updateButtonValue('trigger', v)", held)
        trigger = "headset.controllers.right.inputSource.gamepad.buttons[0]"
        until(page, f"(v) => !headset.activeSession || {trigger}.value === v", held)


def test_avatars_stand_apart_at_their_true_heights_under_their_names(room):
    for page in (room.wearer, room.watcher):
        assert page.locator("#guests bdi").all_text_contents() == list(GUESTS)
        eyes = [place(page, guest, "LeftEye") for guest in room.ids]
        assert [y for _, y, _ in eyes] == pytest.approx(
            [model.between_eyes[1] for model in room.models], abs=0.012
        )
        assert np.diff(np.sort([x for x, _, _ in eyes])).min() > 0.7
    room.watcher.evaluate("() => { draw() }")
    triangles = sum(len(s.mesh.triangles) for model in room.models for s in model.surfaces)
    until(room.watcher, "(least) => window.drawn > least", triangles)


def test_the_page_is_accessible(room):
    assert_accessible(room.wearer)


def test_avatars_idle_and_blink(room):
    guest = room.ids[1]
    hips = place(room.watcher, guest, "Hips")
    assert place(room.watcher, guest, "LeftHand")[1] < hips[1]
    until(room.watcher, "(id) => morph(id, 'eyeBlinkLeft') > 0.5", guest)
    until(room.watcher, "(id, x) => Math.abs(place(id, 'Hips')[0] - x) > 0.002", guest, hips[0])


def test_typed_text_is_spoken_in_the_other_browser(room):
    guest, words = room.ids[0], "Ah, father, a large <b>barn</b> 爸爸"
    room.wearer.fill("[name=text]", words)
    room.wearer.select_option("[name=emotion]", "happy")
    room.wearer.select_option("[name=gesture]", "wave")
    signs = [
        watch(room.watcher, f"(id, words) => {sign}", guest, words)
        for sign in (
            "morph(id, 'viseme_aa') > 0.3",
            "morph(id, 'expression_happy') > 0.9",
            "place(id, 'RightHand')[1] > place(id, 'Spine2')[1]",
            "document.querySelector('#caption').textContent === `Ann${words}`",
        )
    ]
    room.wearer.press("[name=text]", "Enter")
    for seen in signs:
        seen()
    until(room.watcher, "(id) => morph(id, 'expression_happy') === 0", guest)


def test_a_voice_moves_lips_and_is_heard_from_the_head_in_the_other_browser(room):
    guest = room.ids[0]
    room.watcher.keyboard.press("Shift")  # a page is silent until it has been touched
    for page in (room.wearer, room.watcher):
        page.evaluate(EARS, guest)
    room.wearer.click("#microphone")
    until(room.watcher, "() => loudness() > 0.01")
    source = room.watcher.evaluate("() => ['X', 'Y', 'Z'].map((n) => panner[`position${n}`].value)")
    assert source == pytest.approx(place(room.watcher, guest, "Head"), abs=0.1)
    assert room.wearer.evaluate("loudest") == 0  # nobody hears themselves
    until(room.watcher, "(id) => morph(id, 'viseme_aa') > 0.3", guest)
    until(room.watcher, "(id) => morph(id, 'viseme_aa') < 0.02", guest)
    room.wearer.click("#microphone")
    expect(room.wearer.locator("#microphone")).to_have_attribute("aria-pressed", "false")
    until(room.watcher, "() => loudness() === 0")


def test_a_headset_drives_its_avatar_in_both_browsers(room):
    guest, eye_height = room.ids[0], float(room.models[0].between_eyes[1])
    home, yaw = room.wearer.evaluate(
        "(id) => { const { position, rotation } = scene.getObjectByName(id);"
        " return [position.toArray(), rotation.y] }",
        guest,
    )

    def in_room(right, up, back):
        sine, cosine = np.sin(yaw), np.cos(yaw)
        return np.add(home, [-right * cosine - back * sine, up, right * sine - back * cosine])

    room.wearer.click("#headset")
    expect(room.wearer.locator("#headset")).to_have_text("Leave VR")
    # A step aside, a crouch, the right hand up and clenched, and the left out in front.
    spots = {
        "head": (0.4, eye_height - 0.2, 0),
        "right": (0.6, 1.25, -0.2),
        "left": (0.2, 0.8, -0.3),
    }
    room.wearer.evaluate(
        """({ head, left, right }) => {
          headset.position.set(...head);
          headset.controllers.left.position.set(...left);
          headset.controllers.right.position.set(...right);
          headset.controllers.right.updateButtonValue("squeeze", 1);
        }""",
        spots,
    )
    near = (
        "(id, bone, spot, most) => Math.hypot(...place(id, bone).map((x, i) => x - spot[i])) < most"
    )
    for page in (room.wearer, room.watcher):
        until(page, near, guest, "LeftEye", in_room(*spots["head"]).tolist(), 0.04)
        until(page, near, guest, "RightHandMiddle1", in_room(*spots["right"]).tolist(), 0.08)
        until(page, near, guest, "LeftHandMiddle1", in_room(*spots["left"]).tolist(), 0.08)
        ankle = float(room.models[0].bones.joint("LeftFoot")[1])  # once the step aside has landed
        until(page, "(id, y) => Math.abs(place(id, 'LeftFoot')[1] - y) <= 0.01", guest, ankle)
        until(page, "(id) => part(id, 'RightHandIndex1').rotation.z > 1.2", guest)
    head_shown = "(id) => part(id, 'HeadMesh').children[0].visible"
    assert [page.evaluate(head_shown, guest) for page in (room.wearer, room.watcher)] == [
        False,
        True,
    ]

    press_in_vr(room.wearer, "mute")
    expect(room.wearer.locator("#microphone")).to_have_attribute("aria-pressed", "true")
    press_in_vr(room.wearer, "mute")
    expect(room.wearer.locator("#microphone")).to_have_attribute("aria-pressed", "false")
    press_in_vr(room.wearer, "leave")
    expect(room.wearer.locator("#headset")).to_have_text("Enter VR")
    until(room.wearer, head_shown, guest)
    until(room.watcher, near, guest, "LeftEye", in_room(0, eye_height, 0).tolist(), 0.2)


def test_feet_stay_planted_while_the_head_sways_and_step_when_it_walks(room):
    guest, page = room.ids[0], room.wearer
    eyes = float(room.models[0].between_eyes[1])

    def move(right_m):
        page.evaluate("(spot) => headset.position.set(...spot)", [right_m, eyes, 0])
        until(page, "(x) => Math.abs(scene.getObjectByName('Menu').position.x - x) < 0.04", right_m)
        return np.array([place(page, guest, bone) for bone in ("Head", "LeftFoot", "RightFoot")])

    page.evaluate("() => { headset.quaternion.set(0, 0, 0, 1); headset.position.x = 0 }")
    page.click("#headset")
    expect(page.locator("#headset")).to_have_text("Leave VR")
    start = move(0)
    head, *feet = np.linalg.norm(move(0.08) - start, axis=1)
    assert head > 0.06 and max(feet) < 0.005

    lifted = watch(page, "(id, y) => place(id, 'RightFoot')[1] > y + 0.02", guest, start[2, 1])
    move(0.4)
    lifted()
    arrived = """(id, bone, from) => {
      const [x, y, z] = place(id, bone).map((each, axis) => each - from[axis]);
      return Math.abs(y) < 0.005 && Math.abs(Math.hypot(x, z) - 0.4) < 0.1;
    }"""
    until(page, arrived, guest, "LeftFoot", start[1].tolist())
    until(page, arrived, guest, "RightFoot", start[2].tolist())


def test_the_mirror_shows_the_head_that_its_wearer_cannot_see(room):
    seen = room.wearer.evaluate(
        """(id) => new Promise((resolve) => {
          const cameras = [];
          part(id, "HeadMesh").children[0].onBeforeRender = (_, __, { matrixWorld }) =>
            cameras.push(matrixWorld.elements[14] - scene.getObjectByName("Mirror").position.z);
          window.drawn = 0;
          draw();
          const check = () => (drawn ? setTimeout(() => resolve(cameras)) : setTimeout(check, 50));
          check();
        })""",
        room.ids[0],
    )
    assert seen and min(seen) > 0  # only ever from beyond the glass
    room.wearer.evaluate("() => headset.activeSession.end()")


def test_a_tracker_moves_body_and_face_in_the_other_browser(room):
    guest, menu = room.ids[0], room.wearer.get_by_label("Tracker")
    menu.select_option(index=1)
    until(room.wearer, "(id) => part(id, 'HeadMesh').children[0].visible", guest)
    tracker = SimpleUDPClient("127.0.0.1", int(menu.input_value()))
    held = "(id) => place(id, 'LeftHand')[1] > place(id, 'Head')[1] && morph(id, 'viseme_O') > 0.7"

    def is_shown():
        # In Unity the left arm lies along -X, and a turn of -90 degrees about Z raises it.
        raised = ["LeftUpperArm", 0.0, 0.0, 0.0, 0.0, 0.0, -0.7071, 0.7071]
        tracker.send_message("/VMC/Ext/Bone/Pos", raised)
        tracker.send_message("/VMC/Ext/Blend/Val", ["O", 0.8])
        tracker.send_message("/VMC/Ext/Blend/Apply", [])
        return room.watcher.evaluate(held, guest)

    wait_until(is_shown)
    until(room.watcher, "(id) => place(id, 'LeftHand')[1] < place(id, 'Spine')[1]", guest)


def test_without_a_headset_the_page_says_so(room):
    room.watcher.click(f"[data-id='{room.ids[2]}']")
    room.watcher.click("#headset")
    expect(room.watcher.locator("#error")).to_contain_text("no headset")


def test_a_wearer_keeps_the_avatar_through_a_dropped_link_and_a_refit(room):
    guest, page = room.ids[0], room.wearer
    # The notice may come and go between two frames.
    notice = page.evaluate("""() => new Promise((resolve) => {
      socket.addEventListener("close", () => resolve(document.querySelector("#status").innerText));
      socket.close();
    })""")
    assert "out of reach" in notice
    expect(page.locator("#status")).to_be_hidden()
    room.station.store.refit(guest)
    fit(room.station.store, export_glb(room.models[1]))
    until(page, "(id) => place(id, 'LeftEye')[1] > 1.8", guest)
    expect(page.locator(f"[data-id='{guest}']")).to_have_attribute("aria-pressed", "true")
    assert page.evaluate("() => scene.children.filter(({ name }) => name).length") == 4


def test_a_forgotten_avatar_vanishes(room):
    room.station.store.forget(room.ids[3])
    for page in (room.wearer, room.watcher):
        expect(page.locator("#guests bdi")).to_have_text(list(GUESTS)[:3])
        assert page.evaluate("(id) => scene.getObjectByName(id) === undefined", room.ids[3])


def test_spring_bones_hang_and_swing(room):
    guest = room.station.publish(export_glb(with_ribbon())).id
    until(room.watcher, "(id) => part(id, 'Ribbon5')", guest)
    bend = "part(id, 'Ribbon1').quaternion.angleTo(scene.quaternion)"
    swung = watch(room.watcher, f"(id) => {bend} > 0.3", guest)
    assert room.watcher.evaluate(f"(id) => {bend}", guest) < 0.3
    room.watcher.evaluate("(id) => { part(id, 'Armature').position.x += 0.3 }", guest)
    swung()
    until(room.watcher, f"(id) => {bend} < 0.15", guest)

import asyncio
import base64
import os
import ssl

import aiohttp
import numpy as np
import pytest
import trustme

from animation.script import Script
from animation.speech.voice import read_aloud
from capturectl.room.visitor import Visitor
from tests.support import figures
from tests.support.cli import capturectl
from tests.support.delivery import PATIENCE_S, Station
from tests.support.room import running_room

TOKEN = "a token of some length"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    """A booth, and a room for two with a token and TLS, as headsets on a network need."""
    folder, authority = tmp_path_factory.mktemp("room"), trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "tls")
    trust = ssl.create_default_context()
    authority.configure_trust(trust)
    station = Station(folder / "booth")
    options = ("--places=2", "--tls-cert", folder / "tls")
    environment = os.environ | {"CAPTURECTL_ROOM_TOKEN": TOKEN}
    with running_room(station.address, *options, env=environment) as url:
        yield station, url, trust
    station.stop()


def visit(venue, scenario):
    station, url, trust = venue

    async def run():
        connector, headers = aiohttp.TCPConnector(ssl=trust), {"Authorization": f"Bearer {TOKEN}"}
        async with aiohttp.ClientSession(url, connector=connector, headers=headers) as session:
            await scenario(station, session)

    asyncio.run(run())


async def until(socket, kind, condition=lambda message: True):
    async with asyncio.timeout(PATIENCE_S):
        while True:
            message = await socket.receive_json()
            if message["type"] == kind and condition(message):
                return message


async def company(socket, *ids):
    state = await until(socket, "state", lambda m: [g["id"] for g in m["guests"]] == list(ids))
    return state["guests"]


def publish(station):
    return station.publish(figures.glb(detail="low")).id


def test_the_room_is_guarded(venue):
    async def scenario(_, session):
        for headers, status in (
            ({"Authorization": "Bearer wrong"}, 401),
            ({"Host": "other.example"}, 403),
            ({"Origin": "https://other.example"}, 403),
        ):
            with pytest.raises(aiohttp.WSServerHandshakeError) as refused:
                await session.ws_connect("/api/live", headers=headers)
            assert refused.value.status == status
            assert (await session.get("/api/guests/0/avatar.glb", headers=headers)).status == status

    assert venue[1].startswith("https://127.0.0.1:")
    visit(venue, scenario)


def test_the_oldest_unworn_avatar_makes_way_and_a_forgotten_one_cannot_be_fetched(venue):
    async def scenario(station, session):
        one, two = await session.ws_connect("/api/live"), await session.ws_connect("/api/live")
        first = publish(station)
        station.publish(b"not an avatar")
        second = publish(station)
        before = await company(one, first, second)
        await one.send_json({"type": "wear", "guest": first})
        await until(one, "state", lambda message: message["you"] == first)
        await two.send_json({"type": "wear", "guest": first})
        assert "Someone else" in (await until(two, "error"))["cause"]

        third = publish(station)
        after = await company(two, first, third)
        assert [guest["place"] for guest in after] == [guest["place"] for guest in before]
        path = f"/api/guests/{after[0]['key']}/avatar.glb"
        response = await session.get(path)
        assert (await response.read())[:4] == b"glTF"
        assert response.headers["Cache-Control"] == "no-store"
        station.store.forget(first)
        await until(one, "state", lambda message: message["you"] is None)
        assert (await session.get(path)).status == 404

    visit(venue, scenario)


def test_bad_requests_are_answered_and_the_visit_goes_on(venue):
    async def scenario(station, session):
        socket, guest = await session.ws_connect("/api/live"), publish(station)
        await socket.send_json({"type": "say", "text": "Hi"})
        assert "no avatar" in (await until(socket, "error"))["cause"]
        await until(socket, "state", lambda m: guest in [each["id"] for each in m["guests"]])
        await socket.send_json({"type": "wear", "guest": guest})
        far = {"position": [0, 1e9, 0], "quaternion": [0, 0, 0, 1]}
        for request, cause in (
            ([], "the message"),
            ({"type": "move", "head": far}, "head.position"),
            ({"type": "hear", "rate": 1, "samples": ""}, "1 samples a second"),
            ({"type": "say", "text": "Hi", "voice": "en_US-john-medium"}, "no such voice"),
            ({"type": "say", "text": '<speak voice="a.onnx">Hi</speak>'}, "no such voice"),
            ({"type": "station", "name": "x" * 65}, "65 characters"),
            ({"type": "track", "port": 1}, "no such tracker"),
            ({"type": "say", "text": "x" * 501}, "say.text"),
            ({"type": "say", "text": "Hi", "gesture": "fly"}, "no gesture 'fly'"),
            ({"type": "say", "text": "<speak>\n<b/></speak>"}, "line 2"),
            ({"type": "say", "text": '<speak><pause seconds="59"/></speak>'}, "too long"),
        ):
            await socket.send_json(request)
            assert cause in (await until(socket, "error"))["cause"]

        sound = read_aloud(Script("Ah")).sound.padded(0.1, 0)
        samples = base64.b64encode((sound.samples[:5000] * 32767).astype("<i2")).decode()
        await socket.send_json({"type": "hear", "rate": sound.rate, "samples": samples})
        weights = (await until(socket, "mouth"))["weights"]
        assert np.max([weights["viseme_aa"], weights["viseme_O"]]) > 0.4

    visit(venue, scenario)


def test_a_station_wears_whoever_is_sent_even_one_who_had_made_way(venue):
    async def scenario(station, session):
        headset, other = (
            await session.ws_connect("/api/live"),
            await session.ws_connect("/api/live"),
        )
        gone, *present = publish(station), publish(station), publish(station)
        await company(other, *present)
        await other.send_json({"type": "wear", "guest": present[0]})
        await until(other, "state", lambda message: message["you"] == present[0])
        await headset.send_json({"type": "station", "name": " Headset  3"})
        for sent in (gone, present[0], None):
            station.store.send("Headset 3", sent)
            station.publisher.wake()
            state = await until(headset, "state", lambda m: m["you"] == sent)  # noqa: B023
            assert state["station"] == "Headset 3"
        await until(other, "state", lambda message: message["you"] is None)

    visit(venue, scenario)


def test_messages_for_a_slow_browser_do_not_pile_up():
    visitor = Visitor()
    for step in range(1000):
        visitor.tell({"type": "move", "guest": "a", "step": step})
    visitor.tell({"type": "state"})
    assert "999" in asyncio.run(visitor.next_message())
    assert "state" in asyncio.run(visitor.next_message())


def test_beyond_loopback_a_token_is_needed(venue):
    result = capturectl("room", venue[0].address, "--port=0", "--bind=0.0.0.0", expect=2)
    assert "needs a token" in result.stderr


def test_an_unusable_certificate_is_explained(venue, tmp_path):
    (tmp_path / "empty.pem").touch()
    for name, reason in (("empty.pem", "not a pair"), ("absent.pem", "No such file")):
        options = ("--port=0", "--tls-cert", tmp_path / name)
        assert reason in capturectl("room", venue[0].address, *options, expect=2).stderr

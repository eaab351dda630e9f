import asyncio
import os

import aiohttp
import pytest

from capturectl.client import Booth, Variant
from capturectl.gateway import files
from tests.support.cli import capturectl
from tests.support.delivery import PATIENCE_S, Station, fit
from tests.support.figures import glb
from tests.support.gltf import document
from tests.support.manual import snippet
from tests.support.node import run_node
from tests.support.serving import serving
from tests.support.waiting import wait_until

TOKEN = "a token of some length"
SITE = "http://localhost:5173"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    station = Station(tmp_path_factory.mktemp("gateway") / "booth")
    options = ("--origin", "HTTP://localhost:5173/", "--group", "red")
    environment = os.environ | {"CAPTURECTL_GATEWAY_TOKEN": TOKEN}
    with serving("gateway", station.address, *options, env=environment) as url:
        yield station, url
    station.stop()


def visit(venue, scenario):
    async def run():
        headers = {"Authorization": f"Bearer {TOKEN}"}
        async with aiohttp.ClientSession(venue[1], headers=headers) as session:
            await asyncio.wait_for(scenario(venue[0], session), PATIENCE_S)

    asyncio.run(run())


async def until(socket, kind, **fields):
    """The messages up to the first such, less heartbeats."""
    heard = []
    while True:
        message = await socket.receive_json()
        heard += [message] if message["type"] != "heartbeat" else []
        if message["type"] == kind and fields.items() <= message.items():
            return heard or [message]


async def get(session, path, **options):
    async with session.get(path, allow_redirects=False, **options) as response:
        return response.status, await response.read(), response.headers


def test_avatars_are_announced_served_replaced_and_forgotten(venue):
    async def scenario(station, session):
        hidden = station.publish(group="blue")
        async with session.ws_connect("/events") as socket:
            await until(socket, "caught_up")
            take = station.publish(b"first", name="<b>Zoë", group="red")
            [event] = await until(socket, "avatar")
            assert (event["id"], event["name"], event["url"]) == (
                take.id,
                "<b>Zoë",
                f"/{take.id}.glb",
            )
            status, body, headers = await get(session, event["url"] + "?morphTargets=ARKit")
            assert (status, body, headers["Content-Type"]) == (200, b"first", "model/gltf-binary")
            assert headers["Cache-Control"] == "no-store"
            assert event in (await (await session.get("/avatars")).json())["avatars"]
            assert await (await session.get(f"/{take.id}.json")).json() == event
            assert (await get(session, f"/{hidden.id}.glb"))[0] == 404

            station.store.refit(take.id)
            fit(station.store, b"second")
            await until(socket, "avatar", revision=2)
            assert (await get(session, f"/{take.id}.vrm"))[1] == b"second"
            station.store.attach(station.store.unfinished()[-1], "preview.png", b"png")
            assert (await get(session, f"/{take.id}.png"))[1] == b"png"

            station.store.forget(take.id)
            await until(socket, "removal", id=take.id)
            for kind in ("glb", "png", "json"):
                assert (await get(session, f"/{take.id}.{kind}"))[0] == 404

    visit(venue, scenario)


def test_a_listener_that_was_away_hears_only_what_it_missed(venue):
    async def scenario(station, session):
        kept, gone = station.publish(group="red"), station.publish(group="red")
        async with session.ws_connect("/events") as socket:
            last = (await until(socket, "avatar", id=gone.id))[-1]
            station.store.forget(gone.id)
            new = station.publish(group="red")
            await until(socket, "avatar", id=new.id)
        async with session.ws_connect(f"/events?after={last['booth']}:{last['seq']}") as socket:
            *missed, end = await until(socket, "caught_up")
        assert [(e["type"], e["id"]) for e in missed] == [("removal", gone.id), ("avatar", new.id)]
        assert end["ids"][-2:] == [kept.id, new.id]
        assert (await get(session, "/events?after=yesterday"))[0] == 400

    visit(venue, scenario)


def test_a_listener_may_be_a_station_and_ask_for_a_variant(venue):
    async def scenario(station, session):
        take = station.publish(glb(detail="low"), group="red")
        station.store.send("Headset 3", take.id)
        async with session.ws_connect("/events?station=Headset%203") as socket:
            await until(socket, "assignment", id=take.id)
            assert [each.name for each in wait_until(lambda: station.publisher.stations)] == [
                "Headset 3"
            ]
        _, body, _ = await get(session, f"/{take.id}.glb?rig=mixamo")
        assert "rotation" in document(body)["nodes"][0]
        status, body, _ = await get(session, f"/{take.id}.glb?rig=other")
        assert (status, b"vrm or mixamo" in body) == (400, True)

    visit(venue, scenario)


def test_it_is_guarded_as_the_console_is_but_for_the_sites_named(venue):
    async def scenario():
        async with aiohttp.ClientSession(venue[1]) as session:
            signed = {"params": {"token": TOKEN}}
            for expected, options in [
                (401, {}),
                (401, {"params": {"token": "wrong"}}),
                (401, {"headers": {"Origin": SITE}}),
                (200, signed),
                (403, signed | {"headers": {"Host": "elsewhere.example"}}),
                (403, signed | {"headers": {"Origin": "http://localhost:5174"}}),
                (403, signed | {"headers": {"Sec-Fetch-Site": "cross-site"}}),
                (200, signed | {"headers": {"Origin": SITE, "Sec-Fetch-Site": "cross-site"}}),
            ]:
                status, _, headers = await get(session, "/avatars", **options)
                named = options.get("headers", {}).get("Origin") == SITE
                assert status == expected, options
                assert headers.get("Access-Control-Allow-Origin") == (SITE if named else None)
            async with session.options("/avatars", headers={"Origin": SITE}) as preflight:
                assert preflight.headers["Access-Control-Allow-Headers"] == "Authorization"
            async with session.ws_connect("/events", origin=SITE, **signed) as socket:
                await until(socket, "caught_up")
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect("/events", origin="http://localhost:5174", **signed)

    asyncio.run(scenario())


def test_listeners_are_told_of_a_booth_that_is_down(venue):
    async def scenario(station, session):
        async with session.ws_connect("/events") as socket:
            station.stop()
            while not (await until(socket, "heartbeat"))[-1].get("problems"):
                pass
            station.start()
            take = station.publish(group="red")
            await until(socket, "avatar", id=take.id)

    visit(venue, scenario)


def test_the_manuals_listener_gets_an_avatar(station):
    take = station.publish(b"a whole avatar")
    show = "const show = (id, glb) => process.stdout.write(id + Buffer.from(glb), process.exit);"
    with serving("gateway", station.address) as url:
        script = snippet("gateway.md", "The gateway", "js").replace(
            "http://127.0.0.1:8556", url[:-1]
        )
        assert run_node(show + script).decode() == f"{take.id}a whole avatar"


def test_memory_is_bounded_and_what_was_let_go_is_fetched_again(station, monkeypatch):
    monkeypatch.setattr(files, "BUDGET_BYTES", 2500)
    takes, kept = [station.publish(bytes([n]) * 1000) for n in range(4)], files.Files()

    async def scenario():
        asked = (kept.avatar(Booth(station.address), take.id, Variant()) for take in takes * 2)
        assert [avatar.glb[0] for avatar in await asyncio.gather(*asked)] == [0, 1, 2, 3] * 2

    for _ in range(2):
        asyncio.run(scenario())
    kept.close()
    assert len(kept._kept) == 2


@pytest.mark.parametrize(
    ("option", "complaint"), [("--bind=0.0.0.0", "needs a token"), ("--origin=*", "not a site's")]
)
def test_it_refuses_to_start_unguarded(option, complaint, station):
    assert complaint in capturectl("gateway", station.address, option, expect=2).stderr

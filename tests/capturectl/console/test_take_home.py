"""A take-home link opens one guest's page and nothing else, on the console's port or its own."""

import json
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from capturectl.store import Store
from tests.support.daemon import simulated_daemon
from tests.support.delivery import publish
from tests.support.ports import free_ports
from tests.support.waiting import PATIENCE_S

SITE = "avatars.example"


@pytest.fixture(scope="module", params=["the console's port", "its own port"])
def venue(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("venue")
    with Store(folder / "data") as store:
        ids = {name: publish(store, name.encode(), name=name).id for name in ("Ada", "Bo", "Cy")}
    port = free_ports(1) if request.param == "its own port" else None
    share = {"url": f"https://{SITE}"} | ({"port": port} if port else {})
    tables = {"share": share, "console": {"token": "a token of some length"}}
    with simulated_daemon(folder, tables, ready=False) as booth:
        with Store(booth.data_dir) as store:
            links = {name: urlsplit(store.share(id).url).path for name, id in ids.items()}
        yield SimpleNamespace(booth=booth, port=port or booth.port + 2, ids=ids, links=links)


def ask(venue, path, method="GET", phone="192.0.2.1", **headers):
    """As an HTTPS proxy on the booth would."""
    connection = HTTPConnection("127.0.0.1", venue.port, timeout=PATIENCE_S)
    connection.request(method, path, headers={"Host": SITE, "X-Forwarded-For": phone} | headers)
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


def test_a_link_gives_its_own_guest_and_no_id(venue):
    for name in ("Ada", "Bo"):
        about = ask(venue, f"{venue.links[name]}/guest.json")
        assert json.loads(about.body).keys() == {"name", "expires", "has_picture"}
        assert ask(venue, f"{venue.links[name]}/avatar.vrm").body == name.encode()
        glb = ask(venue, f"{venue.links[name]}/avatar.glb")
        assert (glb.body, glb.headers["Cache-Control"]) == (name.encode(), "no-store")
        assert "default-src 'none'" in glb.headers["Content-Security-Policy"]


def test_a_link_gives_no_way_into_the_console(venue):
    link = venue.links["Ada"]
    for path in (
        "/",
        "/api/guests",
        "/metrics",
        "/t/../api/guests",
        "/t/%2e%2e/api/guests",
        f"/api/guests?token={link[3:]}",
        f"{link}/landmarks.jpg",
        f"/t/{venue.ids['Ada']}/avatar.glb",
    ):
        assert ask(venue, path).status in (403, 404), path
        assert ask(venue, path, Host="127.0.0.1").status in (401, 404), path


def test_only_the_page_itself_erases_and_the_link_dies_with_the_guest(venue):
    link = venue.links["Cy"]
    assert ask(venue, link, "DELETE", Origin="https://other.example").status == 403
    assert ask(venue, link, "DELETE", Host="other.example").status == 403
    assert ask(venue, f"{link}/avatar.glb").status == 200
    assert ask(venue, link, "DELETE", Origin=f"https://{SITE}").status == 204
    assert ask(venue, f"{link}/avatar.glb").status == ask(venue, link, "DELETE").status == 404
    assert "Cy" not in venue.booth.cli("list").stdout


def test_a_phone_that_tries_wrong_links_is_held_back_alone(venue):
    statuses = [ask(venue, f"/t/wrong{n}/guest.json", phone="192.0.2.9").status for n in range(40)]
    assert statuses[0] == 404 and 429 in statuses
    assert ask(venue, f"{venue.links['Ada']}/guest.json").status == 200

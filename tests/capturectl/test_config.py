import re
import tomllib
from pathlib import Path

import pytest

from boothkit.errors import InputError
from capturectl.config import Config, load_config, parse_config
from capturectl.store import Retention
from fitting.options import FitOptions
from tests.support.cli import capturectl

BOOTH = """\
# Café booth
data_dir = "données du stand"

[network]
port = 6000

[capture]
countdown_s = 3

[avatar]
look = "astronaut"

[cameras.top]
driver = "replay"
snapshots = ["a"]

[triggers.pedal]
driver = "simulated"
"""
MANUAL = Path(__file__).parents[2] / "docs/configuration.md"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "booth.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "booth.toml")

    return load


def test_values_are_read_and_paths_start_at_the_file(load, tmp_path):
    config = load(BOOTH)
    assert config.data_dir == tmp_path / "données du stand"
    assert config.calibration_path == config.data_dir / "calibration.json"
    assert (config.network.port, config.capture.countdown_s) == (6000, 3)
    assert config.avatar.options() == FitOptions(look="astronaut")
    camera, pedal = config.devices()
    assert camera.validate().snapshots == [tmp_path / "a"]
    assert (pedal.kind, pedal.name, pedal.driver) == ("trigger", "pedal", "simulated")


def test_defaults_are_private(load):
    config = load("")
    assert config.network.bind == config.console.bind == "127.0.0.1"
    assert not config.access.allow_insecure
    assert config.retention.limits() == Retention()
    assert config.retention.photos_days < config.retention.avatars_days


def test_inf_lifts_a_limit(load):
    limits = load("[retention]\navatars_days = inf\nmax_gb = inf").retention.limits()
    assert (limits.photos_days, limits.avatars_days, limits.max_bytes) == (1, None, None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_windows_editors_give_the_same_config(load, encoding):
    assert load(BOOTH.replace("\n", "\r\n"), encoding) == load(BOOTH)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[network]\nprot = 1", "no key 'network.prot'. Did you mean 'port'?"),
        ("[netwrok]", "Did you mean 'network'?"),
        ("[Network]", "Did you mean 'network'?"),
        ("[camera.top]\ndriver = 'replay'", "Did you mean 'cameras'?"),
        ("port = 6000", "It belongs under [network]."),
        ("[capture]\ndata_dir = 'x'", "It belongs above all headings."),
        ("[depth]\ndirver = 'replay'", "'depth.driver' is missing. Is 'dirver' a typo"),
        ("[depth]\ndriver = 'replai'", "Did you mean 'replay'?"),
        ("[depth]\ndriver = 'replay'\nsnapshot = []", "Did you mean 'snapshots'?"),
        ("[cameras]\ndriver = 'replay'", "under a heading, [cameras.NAME]"),
        ("[cameras.'../x']\ndriver = 'replay'", "cannot be called '../x'"),
        ("[cameras.Depth]\ndriver = 'replay'", "cannot be called 'Depth'"),
        ("[network]\nport = 65535", "'network.port' cannot be 65535"),
        ("[network]\nport = true", "valid integer"),
        ("[network]\nbind = 'tcp://*'", '"0.0.0.0" for all'),
        ("[capture]\napproval = 'no'", "valid boolean"),
        ("[avatar]\nlook = 'pirate'", "or 'astronaut'"),
        ("[avatar]\nheight_m = 175", "'avatar.height_m' cannot be 175"),
        ("[retention]\navatars_days = nan", "'retention.avatars_days' cannot be nan"),
        ("[console]\nbind = '0.0.0.0'\ntoken = 'hunter2'", "a token of at least 16"),
        ("data_dir = 3", "a path, in quotes"),
        ("data_dir = '~nobody-here/booth'", "no such user"),
        ('data_dir = "D:\\booth\\new"', "single quotes"),
        ("data_dir = ''", "'data_dir' cannot be ''"),
        ('\ndata_dir = "C:\\Users\\booth"', "line 2"),
        ('data_dir = "C:\\Users\\booth"', "single quotes"),
        ("data_dir = \u201cbooth\u201d", "straight quotes"),
        ("[capture]\ncountdown_s = 1,5", "decimal point"),
        ("[cameras.depth-colour]\ndriver = 'replay'", "cannot be called 'depth-colour'"),
        ("[avatar]\nname = 'Ada'", "no key 'avatar.name'"),
        ("[share]\nbind = '192.168.1.9'", "a port of its own"),
        ("[share]\nbind = '0.0.0.0'\nport = 8080", "a url must say"),
        ("```toml\nversion = 1\n```", "backticks"),
        ("[share]\nurl = 'booth.local'", "an address such as"),
        pytest.param("a = " + "[" * 5000 + "]" * 5000, "nested more than 32", id="brackets"),
        pytest.param("a" + '."b"' * 20_000 + " = 1", "nested more than 32", id="dotted"),
        pytest.param("[a" + " . b" * 20_000 + "]", "nested more than 32", id="heading"),
        pytest.param("a = " + "9" * 5000, "Not valid TOML", id="digits"),
        pytest.param("#" * 2_000_000, "larger than 1 MB", id="long"),
        ("version = 2\nnovelty = 1", "version 2, and this capturectl reads up to 1. Upgrade"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(load, text, said):
    with pytest.raises(InputError) as raised:
        load(text)
    message = str(raised.value)
    assert said in message and "booth.toml" in message
    assert "\n" not in message and "hunter2" not in message


def test_dots_and_brackets_in_text_are_not_nesting(load):
    noise = "[{." * 50
    text = f"# {noise}\n[consent.text]\nen = '''\n{noise}'s'''\nzh = \"\\\"{noise}\""
    assert load(text).consent.text == {"en": f"{noise}'s", "zh": f'"{noise}'}
    assert load("consent.text = 'Hello'").consent.text == {"": "Hello"}


@pytest.mark.parametrize(
    ("text", "url"),
    [
        ("", "http://127.0.0.1:5557"),
        ("share = { bind = '::1', port = 8080 }", "http://[::1]:8080"),
        ("share = { port = 8080, url = 'https://example.org/b/' }", "https://example.org/b"),
        ("share.enabled = false", ""),
        ("console.enabled = false", ""),
    ],
)
def test_links_point_where_the_page_is_served(load, text, url):
    assert load(text).share_url == url


def test_the_manual_lists_every_key_and_its_example_loads(tmp_path):
    manual = MANUAL.read_text()
    for heading, field in Config.model_fields.items():
        for key in getattr(type(field.default), "model_fields", [heading]):
            assert re.search(rf"`\[?({heading}\.)?{key}\b", manual), key
    example = tomllib.loads(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert len(parse_config(example, tmp_path).cameras) == 2


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "capturectl init"),
        (["--config", "absent.toml"], "Cannot read absent.toml"),
        (["--replay"], "together"),
        (["--calibration", "absent.json", "--replay", "."], "no calibration at absent.json"),
    ],
)
def test_run_refuses_what_cannot_work(tmp_path, arguments, said):
    result = capturectl("run", "--data-dir", "data", *arguments, expect=2, cwd=tmp_path)
    assert said in result.stderr
    assert not (tmp_path / "data").exists()


def test_commands_find_the_data_directory_through_the_config(tmp_path):
    (tmp_path / "booth.toml").write_text('data_dir = "elsewhere"')
    result = capturectl("status", expect=1, cwd=tmp_path)
    assert f"No daemon is running in {tmp_path / 'elsewhere'}." in result.stderr

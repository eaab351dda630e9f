from typing import get_args

import pytest

from boothkit.errors import InputError
from capturectl.console.languages import load_languages
from fitting.checks.advice import Code


def test_mandarin_has_every_text_and_every_piece_of_advice():
    english, mandarin = load_languages().values()
    for table in ("screen", "consent", "take_home"):
        assert not set(mandarin[table].values()) & set(english[table].values())
    assert set(get_args(Code)) <= set(mandarin["advice"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_venue_adds_a_language_and_rewords_another(tmp_path, encoding):
    french = 'name = "Français"\r\n[screen]\r\nwelcome_name = "Bienvenue à toi, {name}"\r\n'
    (tmp_path / "fr_CA.TOML").write_bytes(french.encode(encoding))
    (tmp_path / "en.toml").write_text('[screen]\nsee_you = "See you on Mars."\n')
    (tmp_path / "._fr.toml").write_bytes(b"\0")
    languages = load_languages(tmp_path, "fr-CA")
    assert list(languages) == ["fr-ca", "en", "zh"]
    assert languages["fr-ca"]["screen"]["welcome_name"] == "Bienvenue à toi, {name}"
    assert languages["fr-ca"]["screen"]["see_you"] == "See you on Mars."
    assert languages["en"]["screen"]["welcome"] == "Welcome"


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("fr.toml", '[screen]\nwelcom = "Bienvenue"', "Did you mean 'welcome'"),
        ("fr.toml", '[consent]\nphotos = "Un jour."', "Give it {time}"),
        ("fr.toml", '[screen]\nwelcome_name = "Bienvenue, {nom}"', "Give it {name}"),
        ("fr.toml", "[advice]\nblurred = 1", "in quotes"),
        ("fr.toml", 'screen = "Bienvenue"', "a heading"),
        ("fr.toml", "version = 2", "Upgrade"),
        ("french.toml", "", "fr.toml"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError) as refused:
        load_languages(tmp_path)
    assert name in refused.value.cause and words in str(refused.value)


def test_the_default_must_exist():
    with pytest.raises(InputError, match="Choose from en, zh"):
        load_languages(default="de")

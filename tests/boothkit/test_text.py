from pathlib import Path

import pytest

from boothkit.errors import InputError
from boothkit.text import decode_text, parse_json, read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_reads_alike_however_it_was_saved(encoding, caplog):
    saved = "name = 'Zoë'\r\nport = 1\r\n".encode(encoding)
    assert decode_text(saved, "a") == "name = 'Zoë'\nport = 1\n"
    assert not caplog.text


@pytest.mark.parametrize("name", ["Café", "Größe “Ørjan” 5 €", "Conceição", "¿Qué?", "créée"])
def test_western_windows_text_is_read_and_the_guess_is_shown(name, caplog):
    assert decode_text(f"port = 1\n{name}".encode("cp1252"), "a") == f"port = 1\n{name}"
    assert f"line 2 should not read '{name}'" in caplog.text


@pytest.mark.parametrize(
    "saved",
    [
        "Кабина".encode("cp1251"),
        "写真ブース".encode("cp932"),
        "照相亭".encode("gbk"),
        "Wrocław".encode("cp1250"),
        "Zoë ".encode() + b"\xe9",
    ],
)
def test_other_code_pages_are_not_guessed(saved):
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        decode_text(b"port = 1\n" + saved, "a")


def test_xml_may_declare_its_code_page():
    text = "<?xml version='1.0' encoding='windows-1251'?><speak>Привет</speak>"
    assert decode_text(text.encode("cp1251"), "a") == text


def test_an_endless_file_is_refused():
    with pytest.raises(InputError, match="larger than 1 MB"):
        read_text(Path("/dev/zero"))


@pytest.mark.parametrize(
    ("text", "cause"), [("[" * 33 + "]" * 33, "nested"), ('{"a": 1, "a": 2}', "'a' twice")]
)
def test_json_that_cannot_be_meant_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_json(text, "a", "")


def test_brackets_in_a_string_are_not_nesting():
    assert parse_json('["\\"' + "[" * 99 + '"]', "a", "") == ['"' + "[" * 99]

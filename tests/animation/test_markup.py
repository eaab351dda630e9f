from itertools import pairwise

import pytest

from animation.markup import parse_script, read_script
from animation.script import Script
from animation.speech.voice import read_aloud
from boothkit.errors import InputError

SCRIPT = """<?xml version="1.0" encoding="{}"?>
<speak version="1" voice="high" speed="1.2">
  <emotion name="happy" intensity="0.5"><gesture name="wave" hand="left">你好</gesture></emotion>
  <pause seconds="2"/> Tom &amp; <emphasis>Jerry</emphasis>
</speak>
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gb18030"])
def test_a_script_is_read_however_it_was_saved(encoding, tmp_path):
    path = tmp_path / "script.xml"
    path.write_text("\n" + SCRIPT.format(encoding), encoding, newline="\r\n")
    script = read_script(path)
    (emotion,), (gesture,), (emphasis,) = script.emotions, script.gestures, script.emphases
    assert script.text.split() == ["你好", "Tom", "&", "Jerry"]
    assert (script.voice, script.speed, script.pauses[0].seconds) == ("high", 1.2, 2)
    assert (emotion.name, emotion.intensity, gesture.name, gesture.hand) == (
        "happy",
        0.5,
        "wave",
        "left",
    )
    assert script.text[gesture.start : gesture.end] == "你好"
    assert script.text[emphasis.start : emphasis.end] == "Jerry"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            '<emotion name="hapy">x</emotion>',
            "line 3: there is no expression 'hapy'. Did you mean 'happy'",
        ),
        ('<gesture name="xyzzy"/>', "line 3: there is no gesture 'xyzzy'"),
        ('<gesture name="wave" hand="foot"/>', "line 3: there is no hand 'foot'"),
        ('<gesture nmae="wave"/>', "line 3: there is no <gesture> attribute 'nmae'"),
        ("<gesture/>", "line 3: <gesture> has no name"),
        ('<emotion name="sad" intensity="2"/>', "line 3: the intensity is 2"),
        ('<emotion name="sad" intensity="nan"/>', "line 3: the intensity is nan"),
        ('<pause seconds="1s"/>', "line 3: seconds is '1s'"),
        ('<pause seconds="1e9"/>', "line 3: the pause is 1e"),
        ("<pause>words</pause>", "line 3: <pause> holds text"),
        ('<audio src="x.wav"/>', "line 3: there is no element 'audio'"),
        ("<speak/>", "line 3: <speak> cannot stand here"),
        ("fish & chips", "line 3: not well-formed"),
        ("<emphasis>unclosed", "line 4: <emphasis> of line 3 is open"),
    ],
)
def test_errors_give_their_line(line, message):
    with pytest.raises(InputError, match=f"^Script, {message}"):
        parse_script(f"\n<speak>\n{line}\n</speak>", "Script")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ('<emotion name="happy">Hi</emotion>', "Hi"),
        ('<?xml version="1.0"?>\n<emotion name="happy">Hi</emotion> you', "Hi you"),
        ('Tom & I <3 <pause/> <emotion name="happy">R&amp;B</emotion>', "Tom & I <3 R&B"),
    ],
)
def test_speak_may_be_left_out(source, words):
    script = parse_script(source)
    assert (script.text.split(), script.emotions[0].name) == (words.split(), "happy")


def test_errors_in_prose_give_their_line_too():
    with pytest.raises(InputError, match="line 3: there is no gesture 'xyzzy'"):
        parse_script('\nHello\n<gesture name="xyzzy"/>')


def test_nesting_is_limited():
    with pytest.raises(InputError, match="nested more than 32"):
        parse_script("<emphasis>" * 40)


def test_a_newer_version_is_refused():
    with pytest.raises(InputError, match=r"version 2 script\. Upgrade"):
        parse_script('<speak version="2" accent="new">Hi</speak>')


@pytest.mark.parametrize("entity", ['SYSTEM "{uri}"', '"ha ha ha"'])
def test_entities_are_never_expanded(entity, tmp_path):
    (tmp_path / "secret").write_text("secret")
    entity = entity.format(uri=(tmp_path / "secret").as_uri())
    with pytest.raises(InputError, match="line 1: a script may not have a DOCTYPE"):
        parse_script(f"<!DOCTYPE speak [<!ENTITY x {entity}>]><speak>&x;</speak>")


def test_plain_text_stays_text_all_the_way_to_the_synthesiser():
    text = 'Type <break time="9s"/> if 1 < 2 \x01900S & go'
    assert parse_script(text) == Script(text)
    words = read_aloud(Script(text)).words
    assert {"break", "time", "go"} <= {word.text for word in words}
    assert words[-1].end_s < 9


def test_words_that_espeak_runs_together_each_get_a_time():
    words = read_aloud(Script("It's in the box of a 3.5 inch 爸爸.")).words
    assert " ".join(word.text for word in words) == "It's in the box of a 3.5 inch 爸 爸"
    assert all(a.start_s < a.end_s <= b.start_s for a, b in pairwise(words))


def test_each_language_is_said_by_its_own_voice():
    for text in ("I say 朋友 to all of my friends", "我的朋友说 fish"):
        assert {phoneme.language for phoneme in read_aloud(Script(text)).phonemes} == {"en", "zh"}
    assert {p.language for p in read_aloud(Script("25", language="zh")).phonemes} == {"zh"}


def test_emphasis_is_heard():
    plain, stressed = (
        read_aloud(parse_script(f"<speak>It is a {word} dog</speak>")).words[3]
        for word in ("large", "<emphasis>large</emphasis>")
    )
    assert stressed.text == "large"
    assert stressed.end_s - stressed.start_s > 1.1 * (plain.end_s - plain.start_s)

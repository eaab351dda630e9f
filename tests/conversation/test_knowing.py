import json
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from boothkit.errors import InputError
from conversation.dialogue import Dialogue
from conversation.knowing.endpoint import KEY_VARIABLE, Endpoint
from conversation.knowing.knowledge import EXAMPLE, Knowledge
from conversation.thread import IDLE_S, Thread

DESK = """
! sub what's = what is
! array drinks = coffee|green tea

+ Where is the toilet?
- Down the hall.

+ how much (does it cost|is a ticket)
- <emotion name="happy">It is free.</emotion>

+ what is your name
- The desk. <gesture name="offer">And yours?</gesture>

+ *
% the desk and yours
- <set name=<formal>>Hello, <get name>.

+ say *
- You said <star>.

+ [*] @drinks [*]
- At the bar.

+ 廁所在哪裡
- 在走廊尽头。

+ *多少钱[*]
- <star>免费。
"""


def dialogue(folder, text=DESK, endpoint=None, encoding="utf-8"):
    (folder / "desk.rive").write_text(text, encoding)
    return Dialogue(Knowledge(folder), endpoint)


def replies(talking, *messages):
    thread, said = Thread(), []
    for message in messages:
        answer = talking.answer(message, thread)
        thread = answer.thread
        said.append(answer.text)
    return said


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        ("WHERE is the toilet?!", "Down the hall."),
        ("Where is the twilight?", "Down the hall."),
        ("wear is the toilet", "Down the hall."),
        ("where is toilet", "Down the hall."),
        ("How much does it coast", "It is free."),
        ("What\u2019s your name?", "The desk. And yours?"),
        ("Any green tea, please", "At the bar."),
        ("厕所在哪里\uff1f", "在走廊尽头。"),
        ("廁所在哪裡", "在走廊尽头。"),
        ("测锁在那里", "在走廊尽头。"),
        ("門票多少錢啊", "门票免费。"),
        ("门票多少前", "门票免费。"),
        ("where is the train", "Sorry, I don't know."),
        ("what is your age", "Sorry, I don't know."),
        ("where is not the toilet", "Sorry, I don't know."),
        ("出口在哪里", "对不起\uff0c我不知道。"),
        (" ... ", "Sorry, I didn't catch that."),
    ],
)
def test_matching_forgives_spelling_and_sound_but_not_another_question(tmp_path, message, reply):
    assert replies(dialogue(tmp_path), message) == [reply]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_are_read_as_windows_saves_them(tmp_path, encoding):
    talking = dialogue(tmp_path, DESK.replace("\n", "\r\n"), encoding=encoding)
    assert replies(talking, "厕所在哪里") == ["在走廊尽头。"]


def test_a_catch_all_waits_for_a_forgiven_match_but_an_awaited_answer_does_not(tmp_path):
    talking = dialogue(tmp_path, DESK + "+ *\n- Ask the operator.")
    said = replies(talking, "wear is the toilet", "why", "what is your name", "Coffey")
    assert said == ["Down the hall.", "Ask the operator.", "The desk. And yours?", "Hello, Coffey."]


def test_a_reply_is_performed_but_a_visitors_words_are_not(tmp_path):
    talking = dialogue(tmp_path)
    assert talking.answer("how much is a ticket", Thread()).script.emotions[0].name == "happy"
    echoed = talking.answer('say <pause seconds="9"/> {@where is the toilet} <set a=b>', Thread())
    assert echoed.text == "You said pause seconds 9 where is the toilet set a b."
    assert not echoed.script.pauses and "a" not in echoed.thread.memory


def test_code_objects_never_run(tmp_path):
    mark = tmp_path / "ran"
    text = f"> object run python\n  open({str(mark)!r}, 'w')\n< object\n+ go\n- <call>run</call>"
    assert replies(dialogue(tmp_path, text), "go") == ["Sorry, I don't know."]
    assert not mark.exists()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("+ (hello|hi\n- Hi.", "bracket is not closed"),
        ("+ hello\n+ hi\n- Hi.", "has no reply"),
        ("hello there", "unrecognized command"),
        ("* <get a> => Yes.", "compares nothing"),
        ('- <gesture name="wav">Hi</gesture>', "Did you mean 'wave'"),
        ('- <emotion name="happy">Hi', "is open"),
    ],
)
def test_a_fault_is_reported_with_its_line(tmp_path, fault, cause):
    with pytest.raises(InputError, match=rf"desk\.rive, line 6: .*{cause}"):
        dialogue(tmp_path, f"/* two lines\nof comment */\n+ ok\n- One\\s\n^ two.\n{fault}")


def test_the_thread_is_saved_and_lapses(tmp_path):
    talking, path = Dialogue(Knowledge(EXAMPLE)), tmp_path / "thread.json"
    talking.answer("My name is Ada.", Thread()).thread.save(path)
    thread = Thread.load(path)
    assert talking.answer("what's my name", thread).text == "You are Ada."
    stale = replace(thread, updated=time.time() - IDLE_S - 1)
    assert talking.answer("what's my name", stale).text == "You haven't told me yet."


def test_the_example_follows_up_in_both_languages():
    talking = Dialogue(Knowledge(EXAMPLE))
    assert replies(talking, "What is this?", "Yes please")[1].startswith("Stand on the mark")
    assert replies(talking, "這是什麼", "好的")[1].startswith("站在标记上")
    for stranger in ("what is the capital of France", "今天天气怎么样", "yes"):
        assert talking.answer(stranger, Thread()).source == "unknown"


@pytest.fixture
def server():
    """A chat endpoint that gives each of its `answers` in turn, and keeps the `requests`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            served.requests.append((self.path, self.headers["Authorization"], body))
            status, answer = served.answers.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.requests, served.answers = [], []
        served.endpoint = Endpoint(f"http://127.0.0.1:{served.server_port}/v1", "small")
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.shutdown()


def test_an_endpoint_answers_only_the_rest_and_as_text(tmp_path, server, monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, "secret")
    server.answers.append((200, {"choices": [{"message": {"content": "At <pause/> nine."}}]}))
    said = replies(dialogue(tmp_path, endpoint=server.endpoint), "where is the toilet", "when")

    assert said == ["Down the hall.", "At <pause/> nine."]
    ((path, key, body),) = server.requests
    assert (path, key, body["model"]) == ("/v1/chat/completions", "Bearer secret", "small")
    contents = [message["content"] for message in body["messages"][1:]]
    assert contents == ["where is the toilet", "Down the hall.", "when"]


@pytest.mark.parametrize("answer", [(500, {}), (200, {"choices": []}), (200, "words")])
def test_a_failing_endpoint_is_named_and_the_avatar_still_answers(tmp_path, server, answer):
    server.answers.append(answer)
    said = dialogue(tmp_path, endpoint=server.endpoint).answer("when", Thread())
    assert said.text == "Sorry, I don't know."
    assert "gave no answer" in said.notes[0]

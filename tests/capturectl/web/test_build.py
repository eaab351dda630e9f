import itertools
import json
import re
import subprocess

from capturectl.web.pages import STATIC
from tests.support.node import NODE, WEB
from tests.support.pages import build_pages


def test_the_built_pages_are_whole_and_keep_their_licences():
    build_pages("console")
    built = STATIC / "console"
    for page in ("index.html", "guest.html"):
        wanted = re.findall(r'(?:src|href)="([^"#]+\.(?:js|css|svg))', (built / page).read_text())
        assert wanted and all((built / name).is_file() for name in wanted)
    notices = (built / "LICENSES.txt").read_text()
    assert "three.js authors" in notices and "SIL Open Font License" in notices


def test_blinks_are_brief_and_shut_the_eyes_at_any_frame_rate():
    script = """
        import { Blinker } from "./common/blink.js";
        const minute = (rate, eyes = new Blinker()) =>
            Array.from({ length: 60 * rate }, () => eyes.step(1 / rate));
        console.log(JSON.stringify([minute(90), minute(4)]));
    """
    command = [NODE, "--input-type=module", "-e", script]
    for lids in json.loads(subprocess.check_output(command, cwd=WEB)):
        shut = [weight == 1 for weight in lids]
        blinks = sum(now > before for before, now in itertools.pairwise(shut))
        assert 9 <= blinks <= 30
        assert sum(lids) / len(lids) < 0.2

"""The manual's own code, so that what it shows is what is run."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"


def snippet(page, heading, language):
    """The first block of that language below the heading."""
    section = (DOCS / page).read_text().partition(f"# {heading}\n")[2]
    return re.search(rf"```{language}\n(.*?)```", section, re.DOTALL)[1]

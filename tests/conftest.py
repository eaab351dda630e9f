import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of test data and scoring tools that sits beside the checkout."""
    if not (SHARED / "data").is_dir():
        reason = "the test data is not beside the checkout, in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED

import shutil
import subprocess

import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import Photo
from calibration.board import Board
from calibration.corners import find_board
from calibration.printout import board_pdf, paper_for


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler's pdftoppm")
def test_the_printed_board_is_found_at_its_true_scale_on_a3():
    render = ["pdftoppm", "-r", "127", "-png", "-"]  # five pixels a millimetre
    page = subprocess.run(render, input=board_pdf(Board()), capture_output=True, check=True)
    assert not page.stderr
    photo = Photo.parse(page.stdout, "the page")
    assert photo.size == pytest.approx((5 * 420, 5 * 297), abs=1)
    grid = find_board(photo, Board()).corners.reshape(6, 9, 2)
    for axis in (0, 1):
        squares_mm = np.linalg.norm(np.diff(grid, axis=axis), axis=-1) / 5
        assert squares_mm.mean() == pytest.approx(38, abs=0.02)


def test_the_paper_suits_the_board():
    assert [paper_for(Board.parse("9x6", mm)) for mm in (25, 38, 39)] == ["A4", "A3", "A2"]
    with pytest.raises(InputError, match="does not fit"):
        paper_for(Board.parse("9x6", 200))

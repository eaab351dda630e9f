from dataclasses import replace

from calibration.solver import solve
from calibration.summary import as_html
from tests.support.boards import BOARD, STACKED, albums, board_poses


def test_the_page_plots_each_camera_and_keeps_names_as_text():
    cameras = (STACKED[0], replace(STACKED[1], name='<img src="x">'))
    page = as_html(solve(BOARD, albums(cameras, board_poses(8)), unused={"<b>.jpg": "lost"}))
    assert (page.count("<svg"), page.count("<polygon")) == (4, 16)
    assert "<img" not in page
    assert "&lt;b&gt;.jpg" in page

"""The board as a true-scale PDF."""

import numpy as np

from boothkit.errors import InputError
from calibration.board import Board

_PAPERS_MM = {
    "A4": (297, 210),
    "A3": (420, 297),
    "A2": (594, 420),
    "A1": (841, 594),
    "A0": (1189, 841),
}
_MARGIN_MM = 15  # the detector needs white around the squares, and printers cannot reach the edge
_POINTS_PER_MM = 72 / 25.4


def paper_for(board: Board) -> str:
    """The smallest sheet that holds the board."""
    for name, paper in _PAPERS_MM.items():
        if (_pattern_mm(board) + 2 * _MARGIN_MM <= paper).all():
            return name
    raise InputError(
        f"A {board} board of {board.square_m * 1000:g} mm squares does not fit on A0 paper.",
        "Choose smaller squares or fewer.",
    )


def board_pdf(board: Board) -> bytes:
    paper = paper_for(board)
    square = board.square_m * 1000
    left, bottom = (_PAPERS_MM[paper] - _pattern_mm(board)) / 2
    caption = (
        f"capturectl calibrate --board {board} --square-mm {square:g}      "
        f"Print on {paper} at 100%, then check that the pattern is "
        f"{_pattern_mm(board)[0]:g} mm wide. Glue it to something flat."
    )
    drawing = [
        f"{_POINTS_PER_MM:.8f} 0 0 {_POINTS_PER_MM:.8f} 0 0 cm",
        *(
            f"{left + column * square:.4f} {bottom + row * square:.4f} {square:.4f} {square:.4f} re"
            for row, column in np.ndindex(board.rows + 1, board.columns + 1)
            if (row + column) % 2 == 0
        ),
        "f",
        f"0.55 g BT /Caption 2.8 Tf {_MARGIN_MM + 5} 6 Td ({caption}) Tj ET",
    ]
    return _one_page(_PAPERS_MM[paper], "\n".join(drawing))


def _pattern_mm(board: Board) -> np.ndarray:
    return np.array([board.columns + 1, board.rows + 1]) * board.square_m * 1000


def _one_page(size_mm: tuple[int, int], drawing: str) -> bytes:
    width, height = (side * _POINTS_PER_MM for side in size_mm)
    objects = [
        "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {width:.3f} {height:.3f}] /Contents 4 0 R"
        " /Resources << /Font << /Caption 5 0 R >> >> >>",
        f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ]
    body, table = "%PDF-1.6\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = (
        f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\n"
    )
    return (body + table + trailer).encode("ascii")

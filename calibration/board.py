"""The printed checkerboard."""

import re
from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Ints
from boothkit.errors import InputError

CORNERS_RANGE = (3, 40)
SQUARE_RANGE_MM = (2, 300)


@dataclass(frozen=True)
class Board:
    """Counts are of inner corners, where four squares meet. Corners are listed row by row."""

    columns: int = 9
    rows: int = 6
    square_m: float = 0.038

    @classmethod
    def parse(cls, corners: str, square_mm: float) -> "Board":
        counts = re.fullmatch(r"\s*(\d{1,3})\s*[xX\u00d7]\s*(\d{1,3})\s*", corners)
        fewest, most = CORNERS_RANGE
        if not counts or not all(fewest <= int(count) <= most for count in counts.groups()):
            raise InputError(
                f"{corners!r} is not a board size.",
                f"Count the inner corners each way ({fewest} to {most}), as in 9x6.",
            )
        smallest, largest = SQUARE_RANGE_MM
        if not smallest <= square_mm <= largest:
            raise InputError(
                f"Squares cannot be {square_mm:g} mm wide.",
                f"Measure one in millimetres ({smallest} to {largest}).",
            )
        rows, columns = sorted(map(int, counts.groups()))
        return cls(columns, rows, square_mm / 1000)

    def __str__(self) -> str:
        return f"{self.columns}x{self.rows}"

    @property
    def points(self) -> Floats:
        """(corners, 3) metres from the middle: +X along a row, +Y down, +Z into the board."""
        y, x = np.indices((self.rows, self.columns)).reshape(2, -1)
        return np.column_stack([x - x.mean(), y - y.mean(), 0 * x]) * self.square_m

    @property
    def outline(self) -> Ints:
        """The indices of the four outermost corners, in order around the board."""
        return self._indices[[0, 0, -1, -1], [0, -1, -1, 0]]

    @property
    def turns(self) -> list[Ints]:
        """Each order in which a detector may list the corners, the unturned one first."""
        quarters = range(4) if self.columns == self.rows else (0, 2)
        return [np.rot90(self._indices, quarter).ravel() for quarter in quarters]

    @property
    def _indices(self) -> Ints:
        return np.arange(self.rows * self.columns).reshape(self.rows, self.columns)

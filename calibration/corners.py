"""Finding a checkerboard's corners in a photograph, to a small fraction of a pixel."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from boothkit.photos import Photo
from calibration.board import Board
from calibration.charuco import Charuco, find_charuco

_REDUCTIONS = (8, 4, 2, 1)
_SEARCH_SIDE_PX = (480, 2600)  # the longer side of the images that are searched
_REFINE_SQUARE_PX = 80  # larger squares than this add time and no accuracy
_WINDOW_SQUARES = 0.35  # half-width: the most edge that stays clear of neighbouring corners
_LEAST_CORNERS, _LEAST_LINES = 12, 3  # of a part of a board, which must fix its pose


@dataclass(frozen=True, eq=False)
class Sighting:
    """A board in one photograph: all of it, unless it has markers."""

    corners: Floats  # (corners, 2) pixels, in one of the board's `turns`; NaN where hidden
    white: Floats  # (3,) sRGB, 0 to 255, of the white squares

    @property
    def visible(self) -> Floats:
        """(n, 2) the corners that are not hidden."""
        return self.corners[np.isfinite(self.corners[:, 0])]


@dataclass(frozen=True)
class Miss:
    """A photograph without the expected board."""

    grid: tuple[int, int] | None = None  # the corners that it shows instead, larger count first

    def __str__(self) -> str:
        if self.grid is None:
            return "no whole board was found"
        return (
            f"it shows {self.grid[0]}x{self.grid[1]} corners, so the board is cut off or different"
        )


def find_board(photo: Photo, board: Board) -> Sighting | Miss:
    """Search small copies first, since 18 megapixels take seconds to search."""
    miss, sighting = Miss(), None
    for reduction in _search_reductions(photo):
        pixels = photo.decode(reduction)
        grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
        grid = _find_grid(grey, board)
        is_plain = grid is not None and _is_plain(grey, grid)
        if not is_plain and (charuco := find_charuco(grey)):
            return _sight_charuco(photo, board, charuco, reduction)
        if grid is None:
            continue
        if grid.shape[:2] == (board.rows, board.columns):
            corners = _refine(photo, (grid + 0.5) * reduction - 0.5, _WINDOW_SQUARES)
            sighting = Sighting(corners, _white(pixels, grid))
            if is_plain:
                break
            continue  # a larger copy may show what the marks are
        other = Miss((grid.shape[1], grid.shape[0]))
        if other == miss:
            break
        miss = other
    return sighting or miss


def _is_plain(grey: Pixels, grid: Floats) -> bool:
    """Whether the squares are blank. Markers in them would pull at the corners."""
    shares = np.linspace(0.25, 0.75, 5)[:, None, None, None]
    shades = _sample(grey, grid[:-1, :-1] * shares + grid[1:, 1:] * (1 - shares))
    contrast = np.median(np.abs(np.diff(shades.max(axis=0))))
    return bool(np.percentile(np.ptp(shades, axis=0), 75) < contrast / 4)


def _sight_charuco(photo: Photo, board: Board, found: Charuco, reduction: int) -> Sighting | Miss:
    if reduction > 1:  # markers that are only just legible are found here and there
        finer = find_charuco(photo.decode(reduction // 2, grey=True))
        if finer and np.isfinite(finer.grid).sum() > np.isfinite(found.grid).sum():
            found, reduction = finer, reduction // 2
    rows, columns = found.grid.shape[:2]
    all_rows = {board.columns: board.rows, board.rows: board.columns}.get(columns, 0)
    if rows > all_rows:
        return Miss((max(rows, columns), min(rows, columns)))
    grid = np.pad(found.grid, ((0, all_rows - rows), (0, 0), (0, 0)), constant_values=np.nan)
    grid = grid if columns == board.columns else np.rot90(grid)
    seen = np.isfinite(grid[..., 0])
    squares = seen[:-1, :-1] & seen[1:, :-1] & seen[:-1, 1:] & seen[1:, 1:]
    lines = min(seen.any(axis=0).sum(), seen.any(axis=1).sum())
    if seen.sum() < _LEAST_CORNERS or lines < _LEAST_LINES or not squares.any():
        return Miss()
    corners = _refine(photo, (grid + 0.5) * reduction - 0.5, found.margin)
    return Sighting(corners, _white_margins(photo.decode(reduction), grid, found.margin))


def _search_reductions(photo: Photo) -> list[int]:
    smallest, largest = _SEARCH_SIDE_PX
    fitting = [r for r in _REDUCTIONS if smallest <= max(photo.size) / r <= largest]
    return fitting or [1 if max(photo.size) < smallest else _REDUCTIONS[0]]


def _find_grid(grey: Pixels, board: Board) -> Floats | None:
    """(rows, columns, 2) pixels of the board, or else of whatever grid there is."""
    other = None
    for grid in _candidate_grids(grey, board):
        if grid.shape[0] > grid.shape[1]:
            grid = grid.transpose(1, 0, 2)
        along, down = grid[0, -1] - grid[0, 0], grid[-1, 0] - grid[0, 0]
        if along[0] * down[1] < along[1] * down[0]:
            grid = grid[::-1]  # a board is only ever seen from the front
        if grid.shape[:2] == (board.rows, board.columns) and not _continues(grey, grid):
            return grid
        if grid.shape[:2] != (board.rows, board.columns):
            other = grid
    return other


def _candidate_grids(grey: Pixels, board: Board) -> Iterator[Floats]:
    """The quick detector first, then the one that copes with blur and counts corners itself."""
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK
    found, corners = cv2.findChessboardCorners(grey, (board.columns, board.rows), flags=flags)
    if found:
        yield corners.reshape(board.rows, board.columns, 2).astype(float)
    found, corners, layout = cv2.findChessboardCornersSBWithMeta(grey, (3, 3), cv2.CALIB_CB_LARGER)
    if found:
        yield corners.reshape(*layout.shape, 2).astype(float)


def _continues(grey: Pixels, grid: Floats) -> bool:
    """Whether the pattern goes on past its border squares, so that this is part of a board."""
    for side in (np.rot90(grid, quarter) for quarter in range(4)):
        edge, inner = (side[:2, :-1] + side[:2, 1:]) / 2
        within, beyond = (_sample(grey, edge + (edge - inner) * squares) for squares in (-0.5, 1.2))
        if _alternation(beyond) / (_alternation(within) or 1) > 0.6:
            return True
    return False


def _alternation(shades: Floats) -> float:
    return float(np.median(np.diff(shades) * (-1) ** np.arange(len(shades) - 1)))


def _refine(photo: Photo, grid: Floats, window_squares: float) -> Floats:
    """(corners, 2) pixels at which the edges around each rough corner meet."""
    square_px = _narrowest_square_px(grid)
    reduction = next((r for r in _REDUCTIONS if square_px / r >= _REFINE_SQUARE_PX), 1)
    grey = photo.decode(reduction, grey=True).astype(np.float32)
    window = max(2, round(window_squares * square_px / reduction))
    # Gradients of a crisp edge lock on to the pixel grid; those of a soft one do not.
    grey = cv2.GaussianBlur(grey, (0, 0), min(1.5, window / 6))
    rough = ((grid.reshape(-1, 1, 2) + 0.5) / reduction - 0.5).astype(np.float32)
    stop = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 40, 1e-3)
    seen = np.isfinite(rough[:, 0, 0])
    rough[seen] = cv2.cornerSubPix(grey, rough[seen], (window, window), (-1, -1), stop).reshape(
        -1, 1, 2
    )
    return (rough.reshape(-1, 2).astype(float) + 0.5) * reduction - 0.5


def _narrowest_square_px(grid: Floats) -> float:
    along, down = np.diff(grid, axis=1)[:-1], np.diff(grid, axis=0)[:, :-1]
    area = np.abs(along[..., 0] * down[..., 1] - along[..., 1] * down[..., 0])
    return float(np.nanmin(area / np.linalg.norm([along, down], axis=-1).max(axis=0)))


def _white(pixels: Pixels, grid: Floats) -> Floats:
    colours = _sample(pixels, (grid[:-1, :-1] + grid[1:, 1:]) / 2)
    odd = np.indices(colours.shape[:2]).sum(axis=0) % 2 == 1
    return max(np.median(colours[odd], axis=0), np.median(colours[~odd], axis=0), key=np.sum)


def _white_margins(pixels: Pixels, grid: Floats, margin: float) -> Floats:
    """The paper beside the markers: half of the places sampled are on it, and half on black."""
    places = grid[:-1, :-1] + (grid[1:, 1:] - grid[:-1, :-1]) * margin / 2
    return np.percentile(_sample(pixels, places[np.isfinite(places[..., 0])]), 80, axis=0)


def _sample(image: Pixels, at: Floats) -> Floats:
    x, y = np.moveaxis(at.round().astype(int), -1, 0)
    return image[y.clip(0, image.shape[0] - 1), x.clip(0, image.shape[1] - 1)].astype(float)

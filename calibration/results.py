"""Putting a new calibration in place, with its report beside it."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from boothkit.errors import BoothError, InputError
from boothkit.files import write_atomically
from calibration.file import load_calibration, save_calibration
from calibration.solver import Solution
from calibration.summary import as_html

_SAME_BASELINE = 0.02


def require_writable(path: Path) -> None:
    """Say so now, rather than after the operator has taken a dozen poses."""
    folder = next(parent for parent in path.absolute().parents if os.access(parent, os.F_OK))
    if not (folder.is_dir() and os.access(folder, os.W_OK)) or path.is_dir():
        raise InputError(f"Cannot write {path}.", "Check the path and its permissions.")


def save_results(solution: Solution, path: Path) -> tuple[Solution, dict[str, Any]]:
    """Returns the solution with any notes on what it replaced, and the same as JSON."""
    notes = (*solution.report.notes, *_changes(solution, path))
    solution = replace(solution, report=replace(solution.report, notes=notes))
    page = path.with_name(f"{path.stem}.report.html")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(page, as_html(solution).encode(errors="replace"))
        save_calibration(solution.calibration, path)
    except OSError as error:
        raise BoothError(
            f"Cannot write {path}: {error.strerror}.",
            "Check its permissions and the free disk space.",
        ) from error
    return solution, solution.report.as_json() | {"calibration": str(path), "report": str(page)}


def _changes(solution: Solution, path: Path) -> list[str]:
    """No photograph can show that the squares were mismeasured, but the last calibration can."""
    notes = []
    with suppress(InputError):
        previous = load_calibration(path)
        first, second = previous.cameras[:2]
        before_mm = 1000 * float(np.linalg.norm(first.centre - second.centre))
        if abs(solution.report.baseline_mm / before_mm - 1) > _SAME_BASELINE:
            notes.append(
                f"The baseline was {before_mm:.1f} mm before. "
                "Unless a camera was moved, measure the squares again."
            )
        if previous.depth and not solution.calibration.depth:
            notes.append("The calibration that this replaces had a depth sensor; this has none.")
    return notes

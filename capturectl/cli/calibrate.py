"""`capturectl calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from boothkit.errors import InputError
from boothkit.files import write_atomically
from capturectl import control
from capturectl.cli._booth import config_option, data_dir_option
from capturectl.cli._output import json_option, print_json, progress
from capturectl.places import default_config

if TYPE_CHECKING:
    from calibration.board import Board
    from capturectl.calibrating.lenders import Lender
    from capturectl.config import Config

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option(
    "--from",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Use the photographs in DIRECTORY/<camera>/ instead of taking them.",
)
@click.option("--board", "corners", default="9x6", show_default=True, help="Inner corners.")
@click.option("--square-mm", default=38.0, show_default=True, help="A square's side, as printed.")
@click.option("--out", type=_FILE, help="Where to save it.  [default: the booth's own file]")
@click.option("--print-board", "pdf", type=_FILE, help="Only write the board, as a PDF to print.")
@data_dir_option
@config_option
@json_option
def command(
    folder: Path | None,
    corners: str,
    square_mm: float,
    out: Path | None,
    pdf: Path | None,
    data_dir: Path | None,
    config: Path | None,
    as_json: bool,
) -> None:
    """Calibrate the cameras and the depth sensor with a checkerboard.

    Without --from, it borrows the booth's devices and guides you pose by pose. A result that is
    not good enough replaces nothing, and the calibration that is replaced is kept.
    """
    from calibration.board import Board
    from calibration.folder import calibrate_folder
    from calibration.results import require_writable, save_results
    from calibration.summary import as_text

    board = Board.parse(corners, square_mm)
    if pdf:
        _write_board(board, pdf, as_json)
        return
    if folder:
        out = out or _booth_calibration_path(_config(config, data_dir))
        require_writable(out)
        with progress() as step:
            solution, result = save_results(calibrate_folder(folder, board, step), out)
    else:
        import asyncio

        from capturectl.calibrating.terminal import calibrate_live

        booth = _lender(_config(config, data_dir))
        solution, result = asyncio.run(calibrate_live(booth, corners, square_mm, out))
    if as_json:
        print_json(result)
    else:
        click.echo(as_text(solution))
        click.echo(f"Saved {result['calibration']}, with plots in {result['report']}")


def _write_board(board: "Board", path: Path, as_json: bool) -> None:
    from calibration.printout import board_pdf, paper_for
    from calibration.results import require_writable

    require_writable(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, board_pdf(board))
    if as_json:
        print_json({"pdf": str(path), "paper": paper_for(board)})
    else:
        click.echo(f"Print {path} on {paper_for(board)} at 100%, and glue it to something flat.")


def _config(path: Path | None, data_dir: Path | None) -> "Config":
    from capturectl.config import Config, load_config

    path = path or default_config()
    config = load_config(path, check_drivers=False) if path else Config()
    return config.model_copy(update={"data_dir": data_dir}) if data_dir else config


def _booth_calibration_path(config: "Config") -> Path:
    if control.is_running(config.data_dir):
        return Path(control.request(config.data_dir, "status")["calibration_path"])
    return config.calibration_path


def _lender(config: "Config") -> "Lender":
    from capturectl.calibrating.lenders import RunningBooth, StoppedBooth

    if control.is_running(config.data_dir):
        return RunningBooth(config.data_dir)
    if len(config.cameras) < 2:
        raise InputError(
            f"No daemon is running in {config.data_dir}, and no config names two cameras.",
            "Give --config (`capturectl init` writes one), or --from with a folder of photos.",
        )
    return StoppedBooth(config)

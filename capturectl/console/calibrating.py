"""The guided calibration, its printable board and its report."""

import zlib
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiohttp import web

from calibration.board import Board
from calibration.printout import board_pdf
from capturectl.calibrating.guided import GuidedCalibration
from capturectl.console.bodies import BoardSize, from_json, from_query
from capturectl.daemon.booth import Booth

_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox"


def report_path(booth: Booth) -> Path:
    return booth.config.calibration_path.with_suffix(".report.html")


def guided_state(guided: GuidedCalibration) -> dict[str, Any] | None:
    shots = {
        camera: {
            "picture": f"api/calibration/pictures/{quote(camera)}?v={zlib.crc32(picture.jpeg)}",
            "size": picture.size,
            "corners": picture.corners,
        }
        for camera, picture in guided.pictures.items()
    }
    return guided.state and guided.state | {"shots": shots}


class CalibrationRoutes:
    def __init__(self, booth: Booth, guided: GuidedCalibration) -> None:
        self._guided = guided
        self._report = report_path(booth)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/api/calibration/start", self._start),
            web.post("/api/calibration/{step:capture|finish|cancel}", self._step),
            web.get("/api/calibration/board.pdf", _send_board),
            web.get("/api/calibration/pictures/{camera}", self._send_picture),
            web.get("/api/calibration/report", self._send_report),
        ]

    async def _start(self, request: web.Request) -> web.Response:
        size = await from_json(request, BoardSize)
        await self._guided.start(size.board, size.square_mm)
        return web.Response(status=204)

    async def _step(self, request: web.Request) -> web.Response:
        await getattr(self._guided, request.match_info["step"])()
        return web.Response(status=204)

    async def _send_picture(self, request: web.Request) -> web.Response:
        if not (picture := self._guided.pictures.get(request.match_info["camera"])):
            raise web.HTTPNotFound
        return web.Response(body=picture.jpeg, content_type="image/jpeg")

    async def _send_report(self, request: web.Request) -> web.FileResponse:
        headers = {
            "Content-Type": "text/html; charset=utf-8",
            "Content-Security-Policy": _REPORT_POLICY,
        }
        return web.FileResponse(self._report, headers=headers)


async def _send_board(request: web.Request) -> web.Response:
    size = from_query(request, BoardSize)
    pdf = board_pdf(Board.parse(size.board, size.square_mm))
    return web.Response(body=pdf, content_type="application/pdf")

"""Running a guarded application on a port."""

import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ssl import SSLContext

from aiohttp import web
from aiohttp.http import HttpProcessingError

from boothkit.errors import BoothError
from capturectl.web.guard import Guard

_SHUTDOWN_S = 1.0


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A client that talks nonsense, or HTTPS, or hangs up, earns no traceback in the log."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)


log = logging.getLogger(__name__)
log.addFilter(_is_our_fault)


@asynccontextmanager
async def listening(
    app: web.Application, guard: Guard, port: int, tls: SSLContext | None = None
) -> AsyncIterator[str]:
    """Serve until the block ends, and yield the address to open. Port 0 is any that is free."""
    guard.protect(app)
    # No access log: addresses hold tokens and the names that were searched for.
    runner = web.AppRunner(app, access_log=None, logger=log, shutdown_timeout=_SHUTDOWN_S)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, guard.bind, port, ssl_context=tls).start()
        except OSError as error:
            why = os.strerror(error.errno) if error.errno else error
            raise BoothError(
                f"Cannot serve pages on {guard.bind}, port {port}: {why}.",
                "Stop whatever is using it, or choose another port or address.",
            ) from None
        host, port = runner.addresses[0][:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        host = f"[{host}]" if ":" in host else host
        yield f"{'https' if tls else 'http'}://{host}:{port}/"
    finally:
        await runner.cleanup()

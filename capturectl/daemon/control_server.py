"""The daemon's end of the control socket. `capturectl.control` describes the messages."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any, NoReturn

import msgpack
from pydantic import ValidationError, validate_call

from boothkit.errors import BoothError, InputError
from capturectl import control
from capturectl.daemon.booth import Booth
from capturectl.daemon.commands import Commands
from capturectl.daemon.waiting import first_of

_MAX_REQUEST_BYTES = 1 << 16
_COMMANDS = {
    name: validate_call(method) for name, method in vars(Commands).items() if name[0] != "_"
}

log = logging.getLogger(__name__)


@asynccontextmanager
async def serve_control(booth: Booth) -> AsyncIterator[None]:
    """The caller holds the data directory's lock, so a socket found there is a dead daemon's."""
    conversations: set[asyncio.Task[None]] = set()

    def connected(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        conversation = asyncio.create_task(_converse(booth, reader, writer))
        conversations.add(conversation)
        conversation.add_done_callback(conversations.discard)

    path = booth.config.data_dir / control.SOCKET_NAME
    path.unlink(missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    with control.socket_address(path.parent) as address:
        listener.bind(address)
    path.chmod(0o600)
    server = await asyncio.start_unix_server(connected, sock=listener)
    try:
        yield
    finally:
        server.close()
        path.unlink(missing_ok=True)
        for conversation in conversations:
            conversation.cancel()
        await asyncio.gather(*conversations, return_exceptions=True)


async def _converse(
    booth: Booth, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    requests: asyncio.Queue[Any] = asyncio.Queue(1)

    async def listen() -> None:
        """Apart from answering, so that a client who hangs up is not waited on."""
        unpacker = msgpack.Unpacker(
            max_buffer_size=_MAX_REQUEST_BYTES, unicode_errors=control.UNICODE_ERRORS
        )
        while data := await reader.read(4096):
            unpacker.feed(data)
            for request in unpacker:
                await requests.put(request)

    async def answer(commands: Commands) -> NoReturn:
        while True:
            writer.write(control.pack(await _reply(commands, await requests.get())))
            await writer.drain()

    try:
        with suppress(ConnectionError):
            async with AsyncExitStack() as held:
                await first_of(listen(), answer(Commands(booth, held)))
    except (ValueError, msgpack.UnpackException):
        writer.write(control.pack(_refusal(InputError("The request is malformed or too long."))))
    finally:
        writer.close()


async def _reply(commands: Commands, request: Any) -> dict[str, Any]:
    match request:
        case {"version": control.VERSION, "command": str(name), "arguments": dict(arguments)} if (
            name in _COMMANDS
        ):
            pass
        case _:
            remedy = "If capturectl has been upgraded, restart the daemon."
            return _refusal(InputError("The daemon does not understand this request.", remedy))
    try:
        return {"result": await _COMMANDS[name](commands, **arguments)}
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(map(str, problem["loc"]))
        return _refusal(InputError(f"The {where!r} of `{name}` is wrong: {problem['msg']}."))
    except BoothError as error:
        return _refusal(error)
    except Exception as error:
        log.exception("The command `%s` failed.", name)
        return _refusal(BoothError(f"`{name}` failed ({error}).", "See the daemon's log."))


def _refusal(error: BoothError) -> dict[str, Any]:
    return {"error": {"cause": error.cause, "remedy": error.remedy, "exit_code": error.exit_code}}

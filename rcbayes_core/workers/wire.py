"""Messages between the server and its own workers: pickles, each behind its length, on private pipes."""

import pickle
import struct
from typing import IO

_LENGTH = struct.Struct("!Q")


def send(pipe: IO[bytes], message: object) -> None:
    """Write all of ``message``, or nothing if it cannot be pickled."""
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(_LENGTH.pack(len(body)))
    pipe.write(body)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """The next message, still pickled. Raises `EOFError` once the other process has gone."""
    (length,) = _LENGTH.unpack(_read(pipe, _LENGTH.size))
    return _read(pipe, length)


def _read(pipe: IO[bytes], length: int) -> bytes:
    data = pipe.read(length)
    if len(data) < length:
        raise EOFError
    return data

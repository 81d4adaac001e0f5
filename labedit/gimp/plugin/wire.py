"""The wire format between the plug-in and its worker: a line of JSON, then `size` bytes of pixels."""

import json
from collections.abc import Iterable
from typing import IO, Any

Message = dict[str, Any]


def send(stream: IO[bytes], message: Message, size: int = 0, chunks: Iterable[Any] = ()) -> None:
    stream.write(json.dumps({**message, "size": size}).encode() + b"\n")
    for chunk in chunks:
        stream.write(chunk)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[Message, bytes]:
    """Return the next message and its pixels. Raise EOFError if the other side has gone."""
    line = stream.readline()
    while line and not line.startswith(b'{"'):  # a site's start-up script may print before the worker runs
        line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    message = json.loads(line)
    size = message.pop("size")
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return message, data

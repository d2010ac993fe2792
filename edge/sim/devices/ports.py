"""A loopback port that stays free while its owner is not bound to it."""

import contextlib
import random
import socket

_PORTS = range(20_000, 30_000)  # no system hands these out by itself
_TRIES = 100


def reserve_port(kind: socket.SocketKind) -> socket.socket:
    """Holds a free port's number in the other protocol, which keeps other stand-ins off it until this is closed."""
    other_kind = socket.SOCK_STREAM if kind == socket.SOCK_DGRAM else socket.SOCK_DGRAM
    for number in random.SystemRandom().sample(_PORTS, _TRIES):
        holder = socket.socket(type=other_kind)
        with contextlib.suppress(OSError), socket.socket(type=kind) as probe:
            holder.bind(("127.0.0.1", number))
            probe.bind(("127.0.0.1", number))
            return holder
        holder.close()
    raise OSError(f"no port from {_PORTS.start} to {_PORTS.stop} is free; close some programs")

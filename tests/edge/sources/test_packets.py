import socket
import struct

import numpy as np
import pytest

from lifesign.edge.sources.ti.dca1000_codec import Assembler
from lifesign.edge.sources.ti.dca1000_packets import PacketReader

FRAME_BYTES = 10_000
FIRST_BYTE = 2**32 - 3 * FRAME_BYTES - 2**32 % FRAME_BYTES  # the count outgrows 32 bits within a minute
WIRE = np.random.default_rng(0).bytes(6 * FRAME_BYTES)


def received(starts, size=1456, noise=()):
    assembler, frames, copies = Assembler(FRAME_BYTES), [], 0
    assembler.reached, assembler.frames = FIRST_BYTE, FIRST_BYTE // FRAME_BYTES
    with socket.socket(type=socket.SOCK_DGRAM) as link, socket.socket(type=socket.SOCK_DGRAM) as card:
        link.bind(("127.0.0.1", 0))
        datagrams = [struct.pack("<IQ", 1, FIRST_BYTE + at)[:10] + WIRE[at : at + size] for at in starts]
        for datagram in [*datagrams[:3], *noise, *datagrams[3:]]:
            card.sendto(datagram, link.getsockname())
        reader = PacketReader(link)
        while packets := reader.read_into(room := assembler.room(), assembler.reached):
            copies += sum(payload.obj is not room.obj for _, payload in packets)
            frames += [frame for packet in packets if packet[1] for frame in assembler.add(*packet)]
    return [(bytes(data), whole) for data, whole in [*frames, *assembler.flush()]], copies


def test_packets_in_order_land_in_their_frame():
    frames, copies = received(range(0, len(WIRE), 1456))
    assert frames == [(WIRE[at : at + FRAME_BYTES], True) for at in range(0, len(WIRE), FRAME_BYTES)]
    assert copies <= 7  # the last frame's, since its last packet is short


@pytest.mark.parametrize("size", [1000, 1456, 8000])
def test_disorder_is_mended_and_a_loss_leaves_zeros(size):
    starts = list(range(0, len(WIRE), size))
    lost = starts.pop(len(starts) // 2)
    starts[0], starts[2] = starts[2], starts[0]
    frames, _ = received([*starts, starts[-2]], size, noise=[b"", b"abc"])
    assert b"".join(data for data, _ in frames) == WIRE[:lost] + bytes(size) + WIRE[lost + size :]
    damaged = {lost // FRAME_BYTES, (lost + size - 1) // FRAME_BYTES}
    assert [whole for _, whole in frames] == [index not in damaged for index in range(6)]

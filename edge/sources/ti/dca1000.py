"""Live frames from a DCA1000 capture card."""

import contextlib
import logging
import queue
import socket
import sys
import threading
import time
from collections.abc import Iterator

import numpy as np

from lifesign.firmware_cfg.demo.lvds import unreadable_live

from ...signals import Frames
from ..addresses import numbers_of, target_of, whole_number
from ..options import Source, SourceOptions
from . import dca1000_codec as codec
from .console import Console, halted, running_radar
from .dca1000_codec import Code
from .dca1000_packets import LARGEST_DATAGRAM_BYTES, PacketReader, Packets
from .wire import HEAD_BYTES, OPTIONS, Layout

log = logging.getLogger("lifesign")

COMMAND_PORT, DATA_PORT = 4096, 4098
FIRST_DATA_S = 10.0
SILENCE_S = 4.0
"""Longer than the 2 s for which the card holds back a part-filled packet."""
_REPLY_S, _TRIES = 0.5, 4
RECEIVE_BUFFER_BYTES = 32 << 20
_BACKLOG_BYTES = 192 << 20  # 2.5 s at the card's top rate, which outlasts a look of the detector
_LONGEST_JUMP_S = 60.0
_SO_RCVBUFFORCE = 33


def enlarge_receive_buffer(link: socket.socket) -> int:
    """Returns the size granted."""
    for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE) if sys.platform == "linux" else (socket.SO_RCVBUF,):
        with contextlib.suppress(OSError):  # forcing needs privileges
            link.setsockopt(socket.SOL_SOCKET, option, RECEIVE_BUFFER_BYTES)
    return link.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // (2 if sys.platform == "linux" else 1)


class _Card:
    """The command link. The card answers from another port, so the socket is never connected."""

    def __init__(self, link: socket.socket, address: tuple[str, int]) -> None:
        self._link, self._address = link, address
        self.status = 0

    def command(self, code: Code, payload: bytes = b"", tries: int = _TRIES) -> None:
        for _ in range(tries):
            self._link.sendto(codec.request(code, payload), self._address)
            status = self.listen(code, _REPLY_S)
            if status == 0:
                return
            if status is not None:
                raise OSError(f"the card refused the {code.name.lower()} command; check switch SW2.5 and restart it")
        raise TimeoutError(
            f"no reply from a DCA1000 at {self._address[0]}; check its power and cable, "
            "and that this computer has the static address that the card sends to"
        )

    def listen(self, wanted: Code | None, seconds: float) -> int | None:
        """Wait for one code's reply, and note the status messages that come in between."""
        deadline = time.monotonic() + seconds
        while (left_s := deadline - time.monotonic()) > 0:
            self._link.settimeout(left_s)
            with contextlib.suppress(TimeoutError, ConnectionError):
                code, status = codec.reply(self._link.recv(2048)) or (None, 0)
                if code == Code.STATUS:
                    self.status |= status
                elif code is not None and code == wanted:
                    return status
        return None


class _Receiver(threading.Thread):
    """Keeps the socket empty, whatever the consumer does. Frames that do not fit the backlog are dropped whole."""

    def __init__(self, link: socket.socket, layout: Layout) -> None:
        super().__init__(daemon=True)
        self.frames: queue.SimpleQueue[tuple[int, memoryview, bool] | ValueError] = queue.SimpleQueue()
        self.stopping = False
        self.dropped = 0
        self._reader, self._layout = PacketReader(link), layout

    def run(self) -> None:
        try:
            packets = self._learn_headers()
        except ValueError as error:
            return self.frames.put(error)
        assembler = codec.Assembler(self._layout.frame_bytes)
        most_waiting = max(2, _BACKLOG_BYTES // assembler.frame_bytes)
        while packets or not self.stopping:
            for offset, payload in packets:
                if not self._is_the_cards(offset, payload, assembler.reached):
                    continue
                for wire, whole in assembler.add(offset, payload):
                    if self.frames.qsize() < most_waiting:
                        self.frames.put((assembler.frames - 1, wire, whole))
                    else:
                        self.dropped += 1
            packets = [] if self.stopping else self._reader.read_into(assembler.room(), assembler.reached)
        for wire, whole in assembler.flush():
            self.frames.put((assembler.frames - 1, wire, whole))

    def _is_the_cards(self, offset: int, payload: memoryview, reached: int) -> bool:
        longest_jump = self._layout.frame_bytes * (2 + _LONGEST_JUMP_S / self._layout.geometry.frame_period_s)
        return bool(payload) and offset <= reached + longest_jump

    def _learn_headers(self) -> Packets:
        """A frame's size is known only once the stream's start is in. Returns the packets that this took."""
        taken: Packets = []
        while not self.stopping and (not taken or 0 < taken[-1][0] < HEAD_BYTES):
            taken += [packet for packet in self._reader.read_one() if self._is_the_cards(*packet, 0)]
        head = bytearray(HEAD_BYTES + LARGEST_DATAGRAM_BYTES)
        for offset, payload in taken:
            if offset < HEAD_BYTES:
                head[offset : offset + len(payload)] = payload
        self._layout.learn_headers(head)
        return taken

    def stop(self) -> None:
        self.stopping = True
        self.join()


@contextlib.contextmanager
def open_card(address: str, options: SourceOptions) -> Iterator[Source]:
    host, port, data_port = _host_and_ports(address)
    layout = Layout(options, "a capture card")
    config = options.config("")
    for finding in unreadable_live(config):
        raise ValueError(f"{finding.problem}; {finding.mend}")
    layout.warm_up()
    with contextlib.ExitStack() as stack:
        commands, data = (stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) for _ in range(2))
        card = _Card(commands, _bind(commands, data, (host, port), data_port))
        if (granted := enlarge_receive_buffer(data)) < min(2 * layout.frame_bytes, RECEIVE_BUFFER_BYTES):
            mend = f"run: sudo sysctl -w net.core.rmem_max={RECEIVE_BUFFER_BYTES}"
            log.warning(
                "the receive buffer is %d bytes, less than two frames, so packets may be lost; %s", granted, mend
            )
        card.command(Code.ALIVE)
        card.command(Code.CONFIGURE, codec.configure(layout.lanes, layout.geometry.bits))
        card.command(Code.ALIVE)  # it can be deaf for a moment
        bits_per_s = 8 * layout.frame_bytes / layout.geometry.frame_period_s
        card.command(Code.PACKET_SETTINGS, codec.packet_settings(codec.delay_for(bits_per_s)))
        receiver = _Receiver(data, layout)

        def start_card() -> None:
            receiver.start()
            stack.callback(receiver.stop)
            stack.callback(_stop_card, card)
            card.command(Code.START)

        console = None
        if options.port:
            console = stack.enter_context(running_radar(options.port, config, raw=True, before_start=start_card))
        else:
            start_card()
            log.info("the card is recording; start the radar now, or give its command port with --port")
        yield Source(
            _frames(card, receiver, layout, console, options), live=True, config=config, used_options=(*OPTIONS, "port")
        )


def _host_and_ports(address: str) -> tuple[str, int, int]:
    host, _, command_port = target_of(address).rstrip("/").partition(":")
    ports = (command_port or COMMAND_PORT, numbers_of(address, data_port=DATA_PORT)["data_port"])
    port, data_port = (whole_number("port", str(each), 65535) for each in ports)
    return host, port, data_port


def _bind(commands: socket.socket, data: socket.socket, card: tuple[str, int], data_port: int) -> tuple[str, int]:
    """Listen on the one interface that faces the card. Returns the card's address."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect(card)  # sends nothing
            here, card = probe.getsockname()[0], probe.getpeername()
    except OSError as error:
        raise OSError(f"there is no route to {card[0]} ({error.strerror}); check the address and the cable") from error
    try:
        commands.bind((here, 0 if here == card[0] else card[1]))  # a stand-in on our own address holds that port
        data.bind((here, data_port))
    except OSError as error:
        raise OSError(f"UDP port {card[1]} or {data_port} is busy; close the other capture program") from error
    return card


def _stop_card(card: _Card) -> None:
    with contextlib.suppress(OSError):  # a card that has gone must not hide the first fault
        card.command(Code.STOP, tries=1)


def _arrivals(receiver: _Receiver, layout: Layout, console: Console | None) -> Iterator[tuple[int, memoryview, bool]]:
    """Until the card falls silent, and then what is left of the last frames."""
    wait_s = FIRST_DATA_S
    while not (receiver.stopping and receiver.frames.empty()):
        try:
            arrival = receiver.frames.get(timeout=wait_s + 2 * layout.geometry.frame_period_s)
        except queue.Empty:
            receiver.stop()
            continue
        if isinstance(arrival, ValueError):
            raise arrival
        wait_s = SILENCE_S
        yield arrival
        if console:
            console.halt()  # only to keep listening: what is on its way is still wanted


def _frames(
    card: _Card, receiver: _Receiver, layout: Layout, console: Console | None, options: SourceOptions
) -> Iterator[Frames]:
    geometry, total, count, damaged = layout.geometry, options.config("").frames, 0, 0
    blank = Frames(np.zeros((1, *geometry.frame_shape), np.int16), geometry, np.array([False]))
    try:
        for number, wire, whole in _arrivals(receiver, layout, console):
            for _ in range(count, number):
                yield blank  # keeps the time base
            count, damaged = number + 1, damaged + (not whole)
            yield layout.frames(wire, np.array([whole]))
            if count >= total > 0:
                return
        if console and (reason := console.halt()):
            raise halted(reason, count * geometry.frame_period_s)
        _explain_silence(card, count, layout, is_open_ended=not (console or total or options.seconds))
    finally:
        if damaged:
            log.warning(
                "%d of %d frames lost packets; run `lifesign doctor` to check the receive buffer", damaged, count
            )
        if receiver.dropped:
            log.warning(
                "%d frames were dropped because processing fell behind; see `lifesign profile`", receiver.dropped
            )


def _explain_silence(card: _Card, count: int, layout: Layout, is_open_ended: bool) -> None:
    """The card calls any end complete, even a halt. Only where no length was asked for can it be the user's doing."""
    after_s = count * layout.geometry.frame_period_s
    card.listen(None, 0.05)
    if count and card.status & codec.RECORDING_COMPLETE:
        stopped = f"the radar stopped sending after {after_s:.1f} s; unless you stopped it, it has halted: reset it"
        if is_open_ended:
            return log.warning("%s", stopped)
        raise TimeoutError(stopped)
    said = "".join(f" ({fault})" for fault in codec.faults(card.status))
    what = f"stopped sending after {count} frames" if count else "sends no data"
    raise TimeoutError(
        f"the card {what}{said}; check that the radar runs with lvdsStreamCfg -1 0 1 0 on {layout.lanes} lanes, "
        "the ribbon cable, and the firewall"
    )

"""Writing an image through the ROM bootloader of a TI radar."""

import contextlib
import struct
import time
from pathlib import Path

import serial

from lifesign.edge.sources.ti.console import plugged_in

from ..output import complain, progress_bar

CONNECT_S, REPLY_S, ERASE_S = 10.0, 3.0, 60.0
MAX_IMAGE_BYTES = 1 << 20
_CHUNK_BYTES = 240
_OPEN, _CLOSE, _STATUS, _WRITE, _ERASE, _VERSION = 0x21, 0x22, 0x23, 0x24, 0x28, 0x2F
_ACK, _SUCCESS, _BUSY = b"\x00\xcc", 0x40, 0x4B
_SERIAL_FLASH, _META_IMAGE_1 = 2, 4


def read_image(path: Path) -> bytes:
    with path.open("rb") as file:
        image = file.read(MAX_IMAGE_BYTES + 1)
    if not image.startswith(b"MSTR") or len(image) < 64:
        raise ValueError(f"{path} is no meta image, which begins with MSTR; use the .bin from the SDK's demo folder")
    if len(image) > MAX_IMAGE_BYTES:
        raise ValueError(f"{path} is over the bootloader's limit of 1 MiB; check that it is the right file")
    return image


def packet(opcode: int, arguments: bytes = b"") -> bytes:
    body = bytes([opcode]) + arguments
    return struct.pack(">BHB", 0xAA, len(body) + 2, sum(body) % 256) + body


class Bootloader:
    def __init__(self, port: serial.Serial) -> None:
        """Holds a break until the ROM acknowledges it."""
        self._port, heard, started_at, asked = port, b"", time.monotonic(), False
        self._set_break(True)
        try:
            while not heard.endswith(_ACK):
                if time.monotonic() - started_at > CONNECT_S:
                    raise TimeoutError(
                        f"no bootloader answers on {port.port}; set the SOP jumpers to 101 and reset the board"
                    )
                if not asked and (asked := time.monotonic() - started_at > 1):
                    complain("waiting for the bootloader; press the board's reset button")
                with plugged_in(port):
                    heard = heard[-1:] + port.read(1)
            time.sleep(0.1)
        finally:
            self._set_break(False)
        port.reset_input_buffer()

    def _set_break(self, on: bool) -> None:
        with contextlib.suppress(OSError):  # a pseudo-terminal has none
            self._port.break_condition = on

    def flash(self, image: bytes) -> None:
        self._command(_VERSION, b"", "give its version")
        self._data()
        try:
            self._command(_ERASE, struct.pack(">3I", _SERIAL_FLASH, 0, 0), "erase", ERASE_S)
            self._command(
                _OPEN, struct.pack(">4I", len(image), _SERIAL_FLASH, _META_IMAGE_1, 0), "open the image", ERASE_S
            )
            self._await_success()
            with progress_bar("writing", total=len(image), unit="B", unit_scale=True) as bar:
                for start in range(0, len(image), _CHUNK_BYTES):
                    self._command(_WRITE, image[start : start + _CHUNK_BYTES], f"write at byte {start}")
                    self._await_success()
                    bar.update(len(image[start : start + _CHUNK_BYTES]))
            self._command(_CLOSE, struct.pack(">I", _META_IMAGE_1), "close the image")
        except OSError as error:
            raise OSError(f"{error}. The firmware is incomplete: reset the board and flash it again") from error

    def _command(self, opcode: int, arguments: bytes, what: str, seconds: float = REPLY_S) -> None:
        self._write(packet(opcode, arguments))
        if not self._read(5, seconds).endswith(_ACK):
            raise OSError(f"the bootloader refused to {what}")

    def _await_success(self) -> None:
        deadline = time.monotonic() + ERASE_S
        while time.monotonic() < deadline:
            self._write(packet(_STATUS))
            if (status := self._data()[0]) == _SUCCESS:
                return
            if status != _BUSY:
                raise OSError(f"the bootloader reports the error {status:#x}")
        raise TimeoutError("the bootloader stays busy")

    def _data(self) -> bytes:
        length, checksum = struct.unpack(">HB", self._read(3, REPLY_S))
        body = self._read(max(0, min(length, 256) - 2), REPLY_S)
        self._write(_ACK[1:])
        if not body or sum(body) % 256 != checksum:
            raise OSError("the bootloader's reply is garbled; check the cable")
        return body

    def _write(self, data: bytes) -> None:
        with plugged_in(self._port):
            self._port.write(data)

    def _read(self, count: int, seconds: float) -> bytes:
        data, deadline = b"", time.monotonic() + seconds
        while len(data) < count:
            if time.monotonic() > deadline:
                raise TimeoutError("the bootloader has stopped answering")
            with plugged_in(self._port):
                data += self._port.read(count - len(data))
        return data

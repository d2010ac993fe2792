"""A stand-in for a TI board that runs the demo firmware: a command port, a data port, and LVDS to a card.

Faults, by name: junk (before the first command), silent, exception (at the start), running (when first contacted).
"""

import struct
import time
from collections.abc import Collection, Iterator

import numpy as np

from lifesign.firmware_cfg import Config

from ...signals import Frames
from ..scenes import settings_of, simulate
from .card import Card
from .terminal import StandIn, Terminal

FAULTS = ("junk", "silent", "exception", "running")
_PLATFORMS = {"xWR14xx": 0xA1443, "xWR16xx": 0xA1642, "xWR18xx": 0xA1843, "xWR68xx": 0xA6843}
_ARGUMENTS = {
    "dfeDataOutputMode": 1,
    "channelCfg": 3,
    "adcCfg": 2,
    "lowPower": 2,
    "profileCfg": 14,
    "chirpCfg": 8,
    "frameCfg": 7,
    "measureRangeBiasAndRxChanPhase": 3,
    "analogMonitor": 2,
}
_PER_SUBFRAME = {"adcbufCfg": 4, "guiMonitor": 6, "multiObjBeamForming": 2, "clutterRemoval": 1, "calibDcRangeSig": 4}
_OPTIONAL = {"CQRxSatMonitor": 5, "CQSigImgMonitor": 3}
_FIXED_AFTER_START = ("channelCfg", "adcCfg", "lowPower")


class Board(StandIn):
    def __init__(
        self,
        platform: str = "xWR68xx",
        sdk: tuple[int, int] = (3, 5),
        scene: str = "breathing",
        card: Card | None = None,
        faults: Collection[str] = (),
        speed: float = 1.0,
    ) -> None:
        self.commands, self.data = Terminal(), Terminal()
        super().__init__(self.commands, self.data)
        self._platform, self._sdk, self._scene, self._card = platform, sdk, scene, card
        self._faults, self._speed = set(faults), speed
        self._typed = b"\xfe\x00" if "junk" in faults else b""
        self._settings: list[str] = []
        self._fixed: list[str] | None = None
        self._stream: Iterator[None] | None = None
        self.running, self.halted = "running" in faults, False
        self.heard: list[str] = []

        old, third = platform == "xWR14xx", sdk >= (3, 0)
        self._known = _ARGUMENTS | {word: count + (not old) for word, count in _PER_SUBFRAME.items()}
        self._known |= {"cfarCfg": 7 + (not old) + third, "compRangeBiasAndRxChanPhase": 17 if "16" in platform else 25}
        self._known |= {"aoaFovCfg": 5, "cfarFovCfg": 4} if third else {"peakGrouping": 6 - old}
        self._known |= {} if old else {"lvdsStreamCfg": 4, "extendedMaxVelocity": 2}
        self._known |= {"bpmCfg": 4} if platform in ("xWR16xx", "xWR68xx") else {}
        self._known |= {"calibData": 3} if sdk >= (3, 5) else {}

    def step(self) -> None:
        if self._stream:
            next(self._stream, None)
        for byte in self.commands.read(0.002):
            if self.halted or "silent" in self._faults:
                return
            if byte not in b"\r\n":
                self._typed += bytes([byte])
                self.commands.write(bytes([byte]))
                continue
            line, self._typed = self._typed.decode("latin-1"), b""
            reply = "".join(f"{text}\n\r" for text in self._answer(line))
            self.commands.write(f"\n{reply}{'' if self.halted else 'mmwDemo:/>'}".encode("latin-1"))
            return  # there is no type-ahead

    def _answer(self, line: str) -> list[str]:
        self.heard.append(line)
        word, *args = [part for part in line.split(" ") if part] or [""]
        if not word or word.startswith("%"):
            return ["Skipped"] if word else []
        if word == "version":
            version = f"{self._sdk[0]:02}.{self._sdk[1]:02}.00.04"
            return [f"Platform                : {self._platform}", f"mmWave SDK Version      : {version}", "Done"]
        if word == "sensorStop":
            was_running, self.running, self._stream = self.running, False, None
            return ["Done"] if was_running else ["Ignored: Sensor is already stopped", "Done"]
        if word == "sensorStart":
            return ["Ignored: Sensor is already started", "Done"] if self.running else self._start()
        counts = self._known | _OPTIONAL | {"flushCfg": 0}
        if word not in counts:
            return [f"'{word}' is not recognized as a CLI command"]
        if len(args) != counts[word]:
            return ["Error: Invalid usage of the CLI command", "Error -1"]
        if self.running:
            return ["Ignored: This command is not allowed after sensor has started", "Done"]
        self._settings = [*self._settings, line] if args else []
        return ["Done"]

    def _start(self) -> list[str]:
        if self._sdk >= (3, 0) and set(self._known) - {line.split()[0] for line in self._settings}:
            return [
                "Error: Full configuration must be provided before sensor can be started the first time",
                "Error -1",
            ]
        fixed = sorted(line for line in self._settings if line.startswith(_FIXED_AFTER_START))
        if "exception" in self._faults or self._fixed not in (None, fixed):
            self.halted = True
            return ["Exception: ./mss/mmw_cli.c, line 288."]
        config = Config("\n".join(self._settings))
        try:
            endless = {"seconds": "inf"} if "seconds" in settings_of(self._scene) else {}
            chunks = simulate(self._scene, config, **endless).chunks
        except ValueError:
            return ["Error: mmWave Config failed", "Error -1"]
        calibration = ["Debug: Init Calibration Status = 0x1ffe"] if self._fixed is None else []
        self._fixed, self.running, self._stream = fixed, True, self._transmit(config, chunks)
        return [*calibration, "Done"]

    def _transmit(self, config: Config, chunks: Iterator) -> Iterator[None]:
        """Yields often, so that commands are still answered."""
        started_at, number = time.monotonic(), 0
        raw = any(command.args[2] != "0" for command in config.all("lvdsStreamCfg"))
        for frames in chunks:
            for adc in frames.adc if isinstance(frames, Frames) else ():
                number += 1
                while time.monotonic() < started_at + number * config.geometry.frame_period_s / self._speed:
                    yield
                if self._card and raw:
                    self._card.send(lvds_words(adc, config))
                if config.last("guiMonitor").args[-6:].count("0") < 6:
                    self.data.write(self._report(number, adc, config))
                if number == config.frames:
                    return
            yield

    def _report(self, number: int, adc: np.ndarray, config: Config) -> bytes:
        geometry, wanted = config.geometry, [flag != "0" for flag in config.last("guiMonitor").args[-6:]]
        chirps = (adc[..., 0] + 1j * adc[..., 1]).mean(0) * np.hanning(geometry.samples)
        bins = np.fft.fft(chirps, geometry.fft_size) * 8 / geometry.samples
        level = np.abs(bins).mean(0) + 1e-3
        peaks = np.flatnonzero((level > np.roll(level, 1)) & (level > np.roll(level, -1)) & (level > level.max() / 10))
        if self._sdk >= (3, 0):
            points = b"".join(struct.pack("<4f", 0, peak * geometry.bin_m, 0, 0) for peak in peaks)
        else:
            rows = (struct.pack("<HhHhhh", peak, 0, 1, 0, round(peak * geometry.bin_m * 128), 0) for peak in peaks)
            points = struct.pack("<HH", len(peaks), 7) + b"".join(rows)
        profile = (np.log2(level + 1) * 256).astype("<u2").tobytes()
        complex_bins = np.stack([bins.imag, bins.real])[:, :8].T.round().clip(-32768, 32767).astype("<i2").tobytes()
        parts = [(1, points, wanted[0]), (2, profile, wanted[1]), (4, complex_bins, wanted[3])]
        tlvs = [struct.pack("<II", kind, len(payload)) + payload for kind, payload, sent in parts if sent]
        body = (b"" if self._platform == "xWR14xx" else bytes(4)) + b"".join(tlvs)
        length = -(-(36 + len(body)) // 32) * 32
        fields = (self._sdk[0] << 24 | self._sdk[1] << 16, length, _PLATFORMS[self._platform], number, 0, len(peaks))
        return (bytes([2, 1, 4, 3, 6, 5, 8, 7]) + struct.pack("<7I", *fields, len(tlvs)) + body).ljust(length, b"\x0f")


def lvds_words(adc: np.ndarray, config: Config) -> bytes:
    """One frame, as it goes down the lanes."""
    pairs = adc[..., ::-1] if config.q_first else adc
    if config.lanes == 2:
        return pairs.reshape(-1, 2, 2).transpose(0, 2, 1).tobytes()
    chirps = pairs.reshape(-1, len(config.receivers), *pairs.shape[-2:])
    return np.pad(chirps, ((0, 0), (0, 4 - chirps.shape[1]), (0, 0), (0, 0))).transpose(0, 2, 3, 1).tobytes()

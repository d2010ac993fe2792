"""A stand-in for a TI board that runs the demo firmware: a command port, a data port, and LVDS to a card.

Faults, by name: junk (before the first command), modem (a probe arrives with the first sensorStop), silent, exception
(at the start), halt (after 1.5 s), running (when first contacted).
"""

import itertools
import time
from collections.abc import Collection, Iterator

from lifesign.firmware_cfg import Config

from ...signals import Frames, Signal
from ..scenes import settings_of, simulate
from .board_output import detect_points, lvds_words, uart_packet
from .card import Card
from .firmware import Assertion, Firmware, Frame
from .terminal import StandIn, Terminal

FAULTS = ("junk", "modem", "silent", "exception", "halt", "running")
_FIXED_AFTER_START = ("channelCfg", "adcCfg", "lowPower")
_HALT_S = 1.5


def _endless(scene: str, config: Config) -> Iterator[Signal]:
    """A scene that ends is played again, since a board that falls silent has halted."""
    if "seconds" in settings_of(scene):
        return simulate(scene, config, seconds="inf").chunks
    again = (simulate(scene, config, seed=seed).chunks for seed in itertools.count(2))
    return itertools.chain(simulate(scene, config).chunks, itertools.chain.from_iterable(again))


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
        self.firmware = Firmware(platform, sdk)
        self._scene, self._card, self._faults, self._speed = scene, card, set(faults), speed
        self._typed = b"\xfe\x00" if "junk" in faults else b""
        self._fixed: list[str] | None = None
        self._has_news = False
        self._stream: Iterator[float] | None = None
        self.running, self.halted = "running" in faults, False
        self.heard: list[str] = []

    def step(self) -> None:
        wait_s = 0.02
        try:
            wait_s = next(self._stream, wait_s) if self._stream else wait_s
        except Assertion as assertion:
            self.commands.write(f"{self._halt(assertion)}\n\r".encode())
        for byte in self.commands.read(min(wait_s, 0.02)):
            if self.halted or "silent" in self._faults:
                return
            if "modem" in self._faults and self._typed == b"sensorSto":
                self._faults.remove("modem")
                self._typed += b"AT"
                self.commands.write(b"AT")
            if byte not in b"\r\n":
                self._typed += bytes([byte])
                self.commands.write(bytes([byte]))
                continue
            line, self._typed = self._typed.decode("latin-1"), b""
            reply = "".join(f"{text}\n\r" for text in self._answer(line))
            self.commands.write(f"\n{reply}{'' if self.halted else 'mmwDemo:/>'}".encode("latin-1"))
            return  # there is no type-ahead

    def _halt(self, assertion: Assertion) -> str:
        self.halted, self.running, self._stream = True, False, None
        return f"Exception: ./{assertion}, line 1."

    def _answer(self, line: str) -> list[str]:
        self.heard.append(line)
        firmware = self.firmware
        word, *args = [part for part in line.split(" ") if part] or [""]
        if not word or word.startswith("%"):
            return ["Skipped"] if word else []
        if word == "version":
            version = "{:02}.{:02}.00.04".format(*firmware.sdk)
            return [f"Platform                : {firmware.platform}", f"mmWave SDK Version      : {version}", "Done"]
        if word == "help":
            return [*(f"{name}: <{count} arguments>" for name, count in firmware.known.items()), "Done"]
        if word == "sensorStop":
            was_running, self.running, self._stream = self.running, False, None
            return ["Done"] if was_running else ["Ignored: Sensor is already stopped", "Done"]
        if word == "sensorStart":
            return ["Ignored: Sensor is already started", "Done"] if self.running else self._start(args == ["0"])
        counts = firmware.known | {"flushCfg": 0}
        if word not in counts:
            return [f"'{word}' is not recognized as a CLI command"]
        if len(args) != counts[word]:
            return ["Error: Invalid usage of the CLI command", "Error -1"]
        if self.running:
            return ["Ignored: This command is not allowed after sensor has started", "Done"]
        firmware.lines, self._has_news = [*firmware.lines, line] if args else [], True
        return ["Done"]

    def _start(self, is_resuming: bool) -> list[str]:
        if not self.firmware.is_complete():
            return ["Error: Full configuration must be provided before sensor can be started", "Error -1"]
        if self.firmware.sdk >= (3, 0) and is_resuming == self._has_news:
            return ['Error: "sensorStart" follows a full configuration, and "sensorStart 0" none', "Error -1"]
        fixed = sorted(line for line in self.firmware.lines if line.startswith(_FIXED_AFTER_START))
        config = Config("\n".join(self.firmware.lines))
        try:
            if "exception" in self._faults or self._fixed not in (None, fixed):
                raise Assertion("mmw_cli.c")
            frame = self.firmware.start()
            chunks = _endless(self._scene, config)
        except Assertion as assertion:
            return [self._halt(assertion)]
        except ValueError:
            return ["Error: mmWave Config failed", "Error -1"]
        calibration = ["Debug: Init Calibration Status = 0x1ffe"] if self._fixed is None else []
        self._fixed, self._has_news, self.running = fixed, False, True
        self._stream = self._transmit(config, frame, chunks)
        return [*calibration, "Done"]

    def _transmit(self, config: Config, frame: Frame, chunks: Iterator) -> Iterator[float]:
        """Yields how long it has nothing to do, so that commands are still answered."""
        firmware, period_s = self.firmware, config.geometry.frame_period_s
        started_at, uart_free_s = time.monotonic(), 0.0

        def until(board_s: float) -> Iterator[float]:
            while (left_s := started_at + board_s / self._speed - time.monotonic()) > 0:
                yield left_s
            yield 0

        every_adc = (adc for frames in chunks if isinstance(frames, Frames) for adc in frames.adc)
        for number, adc in enumerate(every_adc, 1):
            chirps_end_s = number * period_s - frame.pause_us / 1e6
            yield from until(chirps_end_s)
            if self._card and firmware.last("lvdsStreamCfg")[2]:
                self._card.send(lvds_words(adc, config))
            points = detect_points(adc, firmware, config.geometry)
            packet = uart_packet(number, adc, points, firmware, frame, config.geometry)
            busy_until_s = processed_s = chirps_end_s + firmware.processing_us(frame, len(points)) / 1e6
            if processed_s >= uart_free_s:  # else the older firmware skips this packet
                uart_free_s = processed_s + firmware.sending_us(len(packet)) / 1e6
                busy_until_s = uart_free_s if firmware.waits_for_uart else processed_s
                yield from until(min(busy_until_s, number * period_s))
                self.data.write(packet)
            if busy_until_s > number * period_s or ("halt" in self._faults and number * period_s >= _HALT_S):
                raise Assertion("objectdetection.c")
            if number == config.frames:
                return

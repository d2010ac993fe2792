"""The command port of TI's demo firmware. This works on any system, and imports no Numba."""

import contextlib
import errno
import logging
import re
import time
from collections.abc import Callable, Iterator

import serial
from serial.tools import list_ports

from lifesign.firmware_cfg import Config, check
from lifesign.firmware_cfg.config import firmware_with
from lifesign.firmware_cfg.demo.lvds import streams_raw_data

log = logging.getLogger("lifesign")

REPLY_S, START_S = 2.0, 10.0
_AFTER_START_S = 0.3
_TRIES, _SETTLE_S = 4, 0.2
_KEPT_BYTES = 400  # of what the radar says unasked: enough for an exception
_EVERY_FIRMWARE_KNOWS = ("sensorStop", "sensorStart", "flushCfg")
_BRIDGES = {(0x0451, 0xBEF3), (0x10C4, 0xEA70)}  # XDS110, CP2105
_PROMPT = re.compile(rb":/>\s*$")
_EXCEPTION = re.compile(rb"[^\r\n>]*Exception[^\r\n]*[\r\n]")
_RESET = "reset the board (needed after an exception, and to change channelCfg, adcCfg or lowPower)"
_MODEM_MANAGER = (
    "ModemManager probes new serial ports, so wait 30 s after plugging in, or run: sudo systemctl stop ModemManager"
)


def radar_ports() -> list[tuple[str, str]]:
    """The command port and the data port of each radar on USB."""
    boards: dict[object, list] = {}
    for port in list_ports.comports():
        if (port.vid, port.pid) in _BRIDGES:
            boards.setdefault((port.vid, port.serial_number), []).append(port)

    def data_last(port: serial.tools.list_ports_common.ListPortInfo) -> tuple[bool, str, int, str]:
        is_data = bool(re.search("Auxiliary|Data Port|Standard", f"{port.description} {port.interface}"))
        return is_data, port.location or "", len(port.device), port.device

    pairs = (sorted(ports, key=data_last) for ports in boards.values())
    return [(ports[0].device, ports[-1].device) for ports in pairs]


def find_port() -> str:
    found = [command for command, _ in radar_ports()]
    if len(found) != 1:
        what = f"there are radars on {' and '.join(found)}" if found else "no radar is on USB"
        raise OSError(f"{what}; name the command port with --port")
    return found[0]


def open_port(name: str, baud: int = 115200) -> serial.Serial:
    try:
        return serial.Serial(name, baud, timeout=0.05, write_timeout=REPLY_S, exclusive=True)
    except (serial.SerialException, ValueError) as error:
        number = getattr(error, "errno", None)
        if number in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
            raise OSError(f"{name} is busy; close the program that has it, or wait 30 s after plugging in") from error
        if number == errno.EACCES:
            raise OSError(f"no permission for {name}; run: sudo usermod -aG dialout $USER, and log in again") from error
        raise OSError(f"cannot open {name} as a serial port; check the cable, or run `lifesign doctor`") from error


@contextlib.contextmanager
def plugged_in(port: serial.Serial) -> Iterator[None]:
    """Around reads and writes: names a pulled cable."""
    try:
        yield
    except OSError as error:
        raise OSError(f"{port.port} was disconnected or does not respond; check the USB cable and power") from error


def _lines(heard: bytes) -> list[str]:
    lines = (text.strip() for text in re.split(r"[\r\n]+|\w+:/>", heard.decode("ascii", "replace")))
    return [text for text in lines if text and text.isprintable()]


def _is_garbled(line: str, heard: bytes) -> bool:
    """Whether the radar took something else than `line`, going by its echo and its complaint."""
    word = line.split()[0]
    unknown = re.search(rb"'(.*)' is not recognized", heard)
    if unknown:
        return unknown[1] != word.encode("ascii", "replace") or word in _EVERY_FIRMWARE_KNOWS
    echo = next((text for text in _lines(heard) if text.startswith(word)), line)
    return echo != line and line.isascii()


class Console:
    def __init__(self, port: serial.Serial) -> None:
        self._port, self._unasked = port, b""
        for _ in range(2):  # junk may precede the first line, so an empty one takes the blame
            if _PROMPT.search(heard := self._exchange("", REPLY_S / 2)):
                self._read(0.05, until_prompt=False)
                return
        if b"Exception" in heard:
            raise OSError(f"the radar has halted with an exception; {_RESET}")
        what = "sends binary data" if re.search(rb"[\x00-\x08]", heard) else "is silent"
        raise TimeoutError(
            f"{port.port} {what} and shows no prompt; if the two ports are swapped this is the data port, "
            "else set the SOP jumpers to 001 and reset the board"
        )

    def send(self, line: str) -> list[str]:
        """The reply's lines. Anything but success raises OSError."""
        lines, is_answered = self._ask(line)
        said = "; ".join(text for text in lines if text != "Done")
        if "Exception" in said:
            raise OSError(f"the radar halted at `{line}` ({said}); {_RESET}")
        if not is_answered:
            raise TimeoutError(f"no reply to `{line}`; {_RESET}")
        if "not recognized" in said:
            raise OSError(self._why_unknown(line.split()[0]))
        if "Error" in said or "not allowed" in said or "Done" not in lines:
            raise OSError(
                f"the radar refused `{line}` ({said or 'no Done'}); correct the line, see `lifesign cfg check`"
            )
        return lines

    def halt(self) -> str | None:
        """Why the running radar has halted, if it has. Call this often, so that the port's buffer never fills."""
        with plugged_in(self._port):
            while self._port.in_waiting and not _EXCEPTION.search(self._unasked):
                self._unasked = self._unasked[-_KEPT_BYTES:] + self._port.read(self._port.in_waiting)
        found = _EXCEPTION.search(self._unasked)
        return " ".join(_lines(found[0])) if found else None

    def _ask(self, line: str) -> tuple[list[str], bool]:
        """The reply's lines, and whether a prompt came. The line is sent again if other bytes got mixed with it."""
        starting = line.startswith("sensorStart")
        for attempt in range(_TRIES):
            heard = self._exchange(line, START_S if starting else REPLY_S)
            is_answered = bool(_PROMPT.search(heard))
            if starting and is_answered:  # an assertion can follow the prompt
                heard += self._read(_AFTER_START_S, until_prompt=False)
            if _EXCEPTION.search(heard) or not _is_garbled(line, heard):
                return [text for text in _lines(heard) if text != line], is_answered
            if not attempt:
                log.warning("other bytes arrived with `%s`, so it is sent again; %s", line, _MODEM_MANAGER)
            self._read(_SETTLE_S, until_prompt=False)
        raise OSError(f"another program keeps writing to {self._port.port}; {_MODEM_MANAGER}")

    def _why_unknown(self, word: str) -> str:
        unknown = f"the firmware does not know `{word}`"
        if wanted := firmware_with({word}):
            return f"{unknown}; this file needs TI's {wanted} firmware, so flash that or use a preset"
        if running := firmware_with(set(re.findall(r"\w+", " ".join(self._ask("help")[0])))):
            return f"{unknown}, because it is TI's {running} firmware; give its own .cfg, or flash the SDK's mmw demo"
        return f"{unknown}; remove the line, or flash other firmware"

    def version(self) -> tuple[str | None, str | None]:
        """The platform and the SDK version, where the firmware states them."""
        try:
            pairs = (text.partition(":") for text in self.send("version"))
        except TimeoutError:
            raise
        except OSError:
            return None, None
        fields = {label.strip(): value.strip() for label, _, value in pairs}
        return fields.get("Platform"), fields.get("mmWave SDK Version")

    def _exchange(self, line: str, seconds: float) -> bytes:
        with plugged_in(self._port):
            self._port.write(line.encode("ascii", "replace") + b"\n")  # CR would end a second line
        return self._read(seconds, until_prompt=True)

    def _read(self, seconds: float, until_prompt: bool) -> bytes:
        heard, deadline = b"", time.monotonic() + seconds
        with plugged_in(self._port):
            while time.monotonic() < deadline and not (until_prompt and _PROMPT.search(heard[-16:])):
                heard += self._port.read(self._port.in_waiting or 1)
                if _EXCEPTION.search(heard[-_KEPT_BYTES:]):
                    break
        return heard


def halted(reason: str, after_s: float) -> OSError:
    return OSError(f"the radar halted after {after_s:.1f} s ({reason}); reset the board, and run `lifesign cfg check`")


def setup_lines(config: Config) -> list[str]:
    """Everything before sensorStart. The firmware wants a stop, a flush and then the whole set."""
    if config.from_studio:
        raise ValueError("a mmWave Studio file lacks the demo's commands; write one with `lifesign cfg design`")
    ours = ("sensorStop", "flushCfg", "sensorStart")
    return [*ours[:2], *(str(command) for command in config.commands if command.word not in ours)]


def configure(console: Console, config: Config, *, raw: bool = False, force: bool = False) -> str:
    """Check the configuration against the firmware and send it, short of the start. Returns the firmware's name."""
    platform, sdk = console.version()
    firmware = f"{platform or 'an unnamed platform'}, SDK {sdk or 'unknown'}"
    if raw and platform == "xWR14xx" and not config.all("lvdsStreamCfg"):
        raise ValueError("the stock xWR14xx demo cannot stream raw data; use uart://, or TI's Studio CLI image")
    if raw and not streams_raw_data(config):
        raise ValueError("the configuration streams no raw data; add the line: lvdsStreamCfg -1 0 1 0")
    for finding in [] if force else check(config, platform, sdk):
        if finding.severity == "error":
            raise ValueError(f"nothing was sent to the radar ({firmware}): {str(finding).removeprefix('error: ')}")
        log.warning("%s", str(finding).removeprefix("warning: "))
    for line in setup_lines(config):
        log.debug("%s -> %s", line, "; ".join(console.send(line)))
    return firmware


@contextlib.contextmanager
def running_radar(
    port_name: str, config: Config, *, raw: bool, before_start: Callable[[], None] = lambda: None
) -> Iterator[Console]:
    """The radar runs inside this block, and is stopped however the block ends."""
    with open_port(port_name) as port:
        console = Console(port)
        configure(console, config, raw=raw)
        before_start()
        try:
            console.send("sensorStart")
            yield console
        finally:
            with contextlib.suppress(OSError):
                if not console.halt():  # else it hears nothing
                    console.send("sensorStop")

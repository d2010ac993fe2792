"""The unit file of a door or a room, in TOML."""

import dataclasses
import re
import sys
import types
import typing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lifesign.firmware_cfg import Config

from ...names import choose
from ...sources import read_config
from ...sources.files.text import read_text
from ...sources.infineon.address import Wiring
from ..web.access import PageSettings

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT_VERSION = 1


def _within(default: Any, least: float, most: float) -> Any:
    return field(default=default, metadata={"span": (least, most)})


@dataclass(frozen=True)
class Radar:
    source: str
    cfg: str | None = None
    port: str | None = None
    board: str | None = None


@dataclass(frozen=True)
class Stand:
    range_m: float = _within(0.5, 0.2, 3)
    tolerance_m: float = _within(0.25, 0.05, 1)


@dataclass(frozen=True)
class RelaySettings:
    pin: int = _within(dataclasses.MISSING, 0, 1023)
    active_high: bool = True
    open_s: float = _within(3.0, 0.05, 60)


@dataclass(frozen=True)
class SignalSettings:
    light_pin: int | None = _within(None, 0, 1023)
    buzzer_pin: int | None = _within(None, 0, 1023)
    active_high: bool = True


@dataclass(frozen=True)
class Badge:
    reader: str
    baud: int = _within(9600, 50, 4e6)
    keyboard: bool = False
    """Whether it gives Linux's input events. A device in /dev/input is known by itself."""
    names: dict = field(default_factory=dict)
    """By code. Without any, a line is the name itself."""


@dataclass(frozen=True)
class Mqtt:
    host: str
    port: int | None = _within(None, 1, 65535)
    topic: str = "lifesign"
    username: str | None = None
    password: str | None = None
    password_file: Path | None = None
    tls: bool = False
    ca_file: Path | None = None
    discovery: str = "homeassistant"
    """Home Assistant's prefix; empty for no announcement."""


@dataclass(frozen=True)
class UnitFile:
    radar: Radar
    version: int = _within(FORMAT_VERSION, 1, 1e9)
    name: str = "door"
    gallery: Path = Path("people.db")
    log: Path = Path("door.jsonl")
    strangers: float | None = _within(None, 1e-6, 0.5)
    require: tuple = ("gait", "heart")
    learn: bool = False
    report_falls: bool = False
    still_down_s: float = _within(20.0, 1, 3600)
    models: tuple = ()
    gait_radar: Radar | None = None
    stand: Stand = Stand()
    relay: RelaySettings | None = None
    signal: SignalSettings | None = None
    badge: Badge | None = None
    mqtt: Mqtt | None = None
    page: PageSettings | None = None
    path: Path = field(default=Path("door.toml"), metadata={"internal": True})

    @property
    def folder(self) -> Path:
        return self.path.parent

    def state_path(self, ending: str) -> Path:
        """Of a file that the unit keeps for itself. It lies beside the gallery, and is named after the log."""
        return self.gallery.with_name(f".{self.log.stem}.{ending}")


def config_of(radar: Radar, folder: Path) -> Config | None:
    """A file beside the unit file goes before a preset of the same name."""
    return read_config(folder / radar.cfg if (folder / radar.cfg).exists() else radar.cfg) if radar.cfg else None


def read_unit_file(path: Path, kind: str = "door") -> UnitFile:
    """The unit and its log are named after `kind`, unless the file names them."""
    # Typed on a keyboard that has a decimal comma, or capitals.
    text = re.sub(r"(?m)^([ \t]*\w+[ \t]*=[ \t]*\d+),(\d+)", r"\1.\2", read_text(path))
    text = re.sub(r"(?im)^([ \t]*\w+[ \t]*=[ \t]*)(true|false)\b", lambda match: match[1] + match[2].lower(), text)
    try:
        table = tomllib.loads(text)
        if isinstance(table.get("version"), int) and table["version"] > FORMAT_VERSION:
            raise ValueError("it was written for a newer lifesign; upgrade to read it")
        unit = _build(UnitFile, {"name": kind, "log": f"{kind}.jsonl"} | table, path.parent, "the unit file")
        for trait in unit.require:
            choose("trait", trait, ("gait", "heart"))
        if unit.mqtt and (not unit.mqtt.topic or re.search(r"[+#\0]", unit.mqtt.topic + unit.mqtt.discovery)):
            raise ValueError("an MQTT topic must not be empty or hold + or #; correct it")
        pins = [unit.relay.pin] if unit.relay else []
        pins += (
            [pin for pin in (unit.signal.light_pin, unit.signal.buzzer_pin) if pin is not None] if unit.signal else []
        )
        if len(set(pins)) < len(pins):
            raise ValueError("the relay, the light and the buzzer share a pin; give each its own")
        for radar in filter(None, (unit.radar, unit.gait_radar)):
            if radar.source.startswith("spi://") and (pin := Wiring.of(radar.source).reset_pin) and pin in pins:
                raise ValueError(
                    f"pin {pin} resets the radar; use another, or name the radar's own in spi://0.0?reset="
                )
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}; correct that line") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    return dataclasses.replace(unit, path=path)


def _build(kind: Any, table: dict[str, Any], folder: Path, where: str) -> Any:
    fields = {each.name: each for each in dataclasses.fields(kind) if not each.metadata.get("internal")}
    given = {choose(f"setting of {where}", name.lower(), fields): value for name, value in table.items()}
    values = {}
    for name, each in fields.items():
        wanted = typing.get_args(each.type)[0] if isinstance(each.type, types.UnionType) else each.type
        if name in given:
            values[name] = _value(wanted, given[name], folder, name, each.metadata.get("span"))
        elif each.default is each.default_factory is dataclasses.MISSING:
            raise ValueError(f"{where} has no `{name}`; add it")
        elif isinstance(each.default, Path):
            values[name] = folder / each.default
    return kind(**values)


def _value(kind: Any, value: Any, folder: Path, name: str, span: tuple[float, float] | None) -> Any:
    forms = {float: (int, float), Path: (str,), tuple: (list,)}.get(
        kind, (dict if dataclasses.is_dataclass(kind) else kind,)
    )
    items = value.values() if kind is dict and isinstance(value, dict) else value if isinstance(value, list) else ()
    if type(value) not in forms or not all(isinstance(item, str) for item in items):
        words = {
            str: "text in quotes",
            int: "a whole number",
            float: "a number",
            bool: "true or false",
            list: "a list of texts",
        }
        raise ValueError(f"`{name}` is of the wrong kind; give {words.get(forms[-1], 'a table')}")
    if span and not span[0] <= value <= span[1]:
        raise ValueError(f"`{name}` is {value}; give {span[0]:g} to {span[1]:g}")
    if dataclasses.is_dataclass(kind):
        return _build(kind, value, folder, f"[{name}]")
    try:
        return folder / Path(value).expanduser() if kind is Path else kind(value)
    except RuntimeError:
        raise ValueError(f"`{name}` begins with the home of an unknown user; give the whole path") from None

"""Checks of a door's unit file, as the user who will run it. Only a radar on SPI is reset and sent anything."""

import getpass
import importlib
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from lifesign.edge.gpio import in_a_writable_folder
from lifesign.edge.identity import Gallery, Recogniser
from lifesign.edge.models import load_model
from lifesign.edge.sources.addresses import is_address, scheme_of
from lifesign.edge.sources.table import opener_of_scheme
from lifesign.edge.units.door.members import foreign_radar
from lifesign.edge.units.home.settings import Radar, UnitFile, config_of, read_unit_file
from lifesign.firmware_cfg import check

from .doctor import Check, Rule, applied, examine_wiring

SERVICE_USER = "lifesign"


def become(user: str | None) -> None:
    """Only root can. Without a name it becomes the service's user, if there is one."""
    if os.name != "posix":
        return
    import grp
    import pwd

    try:
        account = pwd.getpwnam(user or SERVICE_USER)
    except KeyError:
        if user:
            raise ValueError(f"there is no user {user}; create it, or name another") from None
        return
    if os.geteuid() == 0:
        granted = [group.gr_gid for group in grp.getgrall() if group.gr_name in ("dialout", "gpio", "input")]
        os.setgroups([*os.getgrouplist(account.pw_name, account.pw_gid), *granted])  # the service adds these three
        os.setgid(account.pw_gid)
        os.setuid(account.pw_uid)
        os.environ["LOGNAME"] = account.pw_name
    elif user and account.pw_uid != os.geteuid():
        raise ValueError(f"only root can check as {user}; run this with sudo")


def _can(mode: int, path: Path) -> tuple[bool, str]:
    """A file that is yet to be written needs its folder."""
    if not os.access(path, os.F_OK):
        is_made = bool(mode & os.W_OK) and os.access(path.parent, os.W_OK | os.X_OK)
        return is_made, f"{path} {'will be made' if is_made else 'is missing, or out of reach'}"
    verb = "written" if mode & os.W_OK else "read"
    return os.access(path, mode), f"{path} {'can' if os.access(path, mode) else 'cannot'} be {verb}"


def _device(path: Path, mode: int) -> tuple[bool, str]:
    return _can(mode, path) if os.access(path, os.F_OK) else (False, f"{path} is missing")


def _gallery(unit: UnitFile) -> tuple[bool, str]:
    ok, finding = _can(os.R_OK | os.W_OK, unit.gallery)
    if not ok:
        return ok, finding
    gallery = Gallery(unit.gallery)
    return True, f"{len(gallery.people())} people, and {len(gallery.background())} background samples"


def _driver(address: str) -> tuple[bool, str]:
    opener_of_scheme(scheme_of(address))
    return True, f"{scheme_of(address)}:// has one"


def _configuration(radar: Radar, folder: Path) -> tuple[bool, str]:
    config = config_of(radar, folder)
    errors = [str(found) for found in (check(config) if config else ()) if found.severity == "error"]
    return not errors, next(iter(errors), f"{radar.cfg} passes" if config else "the source has its own")


def _model(path: Path) -> tuple[bool, str]:
    return True, f"{path.name} is for {load_model(path).task}"


def _pins() -> tuple[bool, str]:
    with in_a_writable_folder():
        for name in ("gpiozero", "lgpio"):
            importlib.import_module(name)
    chips = [chip for chip in Path("/dev").glob("gpiochip*") if os.access(chip, os.R_OK | os.W_OK)]
    return bool(chips), "the pins can be driven" if chips else "no /dev/gpiochip can be opened"


def _rules(unit: UnitFile) -> Iterator[tuple[str, Rule]]:
    own = f"run: sudo chown -R {getpass.getuser()}: {unit.gallery.absolute().parent}"
    yield "gallery", (lambda: _gallery(unit), own)
    yield "state folder", (lambda: _can(os.W_OK | os.X_OK, unit.gallery.absolute().parent), own)
    yield "log", (lambda: _can(os.W_OK, unit.log), own)
    for name in unit.models:
        yield "model", (partial(_model, unit.folder / name), "copy it beside the unit file")
    for radar in filter(None, (unit.radar, unit.gait_radar)):
        if is_address(radar.source):
            yield "driver", (partial(_driver, radar.source), "correct the source, or install its package")
        yield "configuration", (partial(_configuration, radar, unit.folder), "use a door preset")
        if port := radar.port:
            yield (
                "radar port",
                (partial(_device, Path(port), os.R_OK | os.W_OK), "plug it in, and join the dialout group"),
            )
    if unit.relay or unit.signal:
        yield "pins", (_pins, "run: pip install gpiozero lgpio, and join the gpio group")
    if (badge := unit.badge) and badge.reader != "-":
        mend = "plug it in, and join the dialout or input group"
        yield "badge reader", (lambda: _device(unit.folder / badge.reader, os.R_OK), mend)
    if mqtt := unit.mqtt:
        yield (
            "MQTT",
            (lambda: (bool(importlib.import_module("paho.mqtt.client")), "installed"), "install the door extra"),
        )
        for path in filter(None, (mqtt.password_file, mqtt.ca_file)):
            yield "MQTT file", (partial(_can, os.R_OK, path), own)


def examine_unit(path: Path) -> Iterator[Check]:
    yield Check("user", True, f"checking as {getpass.getuser()}", None)
    readable = applied(
        "unit file", (lambda: (bool(read_unit_file(path)), "is sound"), "correct it, or its permissions")
    )
    yield readable
    if not readable.ok:
        return
    unit = read_unit_file(path)
    checks = [applied(name, rule) for name, rule in _rules(unit)]
    yield from checks
    if all(each.ok for each in checks if each.name in ("gallery", "configuration")):
        gallery = Gallery(unit.gallery)
        if cause := foreign_radar(unit, Recogniser(gallery.entries(), background=gallery.background())):
            yield Check("gallery's radar", False, *cause.split("; ", 1))
    if all(each.ok for each in checks if each.name == "configuration"):
        on_spi = (each for each in (unit.radar, unit.gait_radar) if each and each.source.startswith("spi://"))
        yield from (examine_wiring(radar.source, config_of(radar, unit.folder)) for radar in on_spi)

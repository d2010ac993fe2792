"""What the system says about the CPU, and the vector unit that was found fastest on it."""

import contextlib
import json
import os
import platform
import re
from pathlib import Path

from lifesign.edge.store.writing import write_whole

_CHOICE_VERSION = 1


def _read(path: str | Path) -> str | None:
    with contextlib.suppress(OSError, UnicodeError):
        return Path(path).read_text().strip("\0\n ")
    return None


def cpu_name() -> str:
    named = re.search(r"^model name\s*: (.*)", _read("/proc/cpuinfo") or "", re.MULTILINE)
    return _read("/proc/device-tree/model") or (named[1] if named else platform.processor() or platform.machine())


def conditions() -> dict[str, object]:
    """None where the system does not show it."""
    millidegrees = _read("/sys/class/thermal/thermal_zone0/temp")
    pi_flags = _read("/sys/devices/platform/soc/soc:firmware/get_throttled")
    x86_events = _read("/sys/devices/system/cpu/cpu0/thermal_throttle/core_throttle_count")
    flags = pi_flags or x86_events
    return {
        "governor": _read("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"),
        "temperature_c": int(millidegrees) / 1e3 if millidegrees else None,
        "throttled": int(flags, 16) != 0 if flags else None,
    }


def _choice_path() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "lifesign" / "vector-unit.json"


def saved_unit() -> str | None:
    """A choice made on another CPU, as on a card that was moved, does not count."""
    with contextlib.suppress(ValueError, LookupError, TypeError, RuntimeError):
        choice = json.loads(_read(_choice_path()) or "")
        return str(choice["unit"]) if choice["cpu"] == cpu_name() else None
    return None


def save_unit(unit: str) -> Path:
    _choice_path().parent.mkdir(parents=True, exist_ok=True)
    write_whole(_choice_path(), json.dumps({"version": _CHOICE_VERSION, "cpu": cpu_name(), "unit": unit}).encode())
    return _choice_path()


def memory_mib(kind: str = "VmRSS", process: int | str = "self") -> float | None:
    """What a process holds in RAM now, or with VmHWM the most that it has held."""
    with contextlib.suppress(OSError, IndexError):
        return int(Path(f"/proc/{process}/status").read_text().split(f"{kind}:")[1].split()[0]) / 1024
    return None

"""Where configurations come from: any of the text formats, or a preset."""

import re
from importlib import resources
from xml.etree.ElementTree import ParseError

from . import studio
from .bgt60.config import Bgt60Config, is_infineons
from .config import Config, unsupported

_FOLDER = resources.files(__package__) / "presets"
_PRESETS = {each.name.partition(".")[0]: each for each in _FOLDER.iterdir() if each.name.endswith((".cfg", ".json"))}
# Other parts' files look much like ours, but their numbers lie elsewhere.
_OUR_PART = re.compile(r"(?i)[xia]?wr(14|16|18|64|68)[\dx]{2}")
_OTHER_PART = re.compile(r"(?i)\b[xia]wr(l\d[\dx]{3}|2[59e][\dx]{2}p?)")
_READERS = {"JSON": studio.from_json, "XML": studio.from_xml, "log": studio.from_log, "Lua": studio.from_lua}


def _studio_kind(text: str) -> str | None:
    start = text.lstrip()[:1]
    if start in ("{", "<"):
        return "JSON" if start == "{" else "XML"
    if re.search(r"(?im)^[^\S\n]*profileCfg\s", text):
        return None
    return "log" if "API:" in text else "Lua" if re.search(r"\bar1\s*\.\s*\w+\s*\(", text) else None


def parse(text: str) -> Config:
    """Read TI's .cfg, mmWave Studio's JSON, XML, log or Lua, or Infineon's JSON or list of registers.

    Raises ValueError with the cause and the fix.
    """
    try:
        config = Bgt60Config(text) if is_infineons(text) else Config(_as_commands(text))
        _ = config.geometry  # fails here rather than at first use
    except ValueError as error:
        part = _OTHER_PART.search(text)
        if part and not _OUR_PART.search(text) and not isinstance(error.__cause__, NotImplementedError):
            raise ValueError(unsupported(f"an {part[0].upper()}")) from error
        raise
    return config


def _as_commands(text: str) -> str:
    kind = _studio_kind(text)
    if kind:
        try:
            text = _READERS[kind](text)
        except NotImplementedError as error:
            raise ValueError(str(error)) from error
        except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError, ParseError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"not a whole mmWave Studio {kind} file ({cause}); export it again") from error
    return text


def preset_names() -> list[str]:
    """The names that `preset` takes, such as `gait-18xx`."""
    return sorted(_PRESETS)


def preset(name: str) -> Config:
    """One of the configurations that come with lifesign."""
    if name not in preset_names():
        raise ValueError(f"there is no preset {name!r}; choose from {', '.join(preset_names())}")
    return parse(_PRESETS[name].read_text("utf-8"))

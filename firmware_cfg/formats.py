"""Where configurations come from: any of the text formats, or a preset."""

from importlib import resources
from xml.etree.ElementTree import ParseError

from . import studio
from .config import Config

_PRESETS = resources.files(__package__) / "presets"


def parse(text: str) -> Config:
    """Read the demo's .cfg, or mmWave Studio's JSON, XML or log. Raises ValueError with the cause and the mend."""
    start = text.lstrip()[:1]
    kind = "JSON" if start == "{" else "XML" if start == "<" else "log" if "API:" in text else None
    if kind:
        try:
            text = {"JSON": studio.from_json, "XML": studio.from_xml, "log": studio.from_log}[kind](text)
        except NotImplementedError as error:
            raise ValueError(str(error)) from error
        except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError, ParseError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"not a whole mmWave Studio {kind} file ({cause}); export it again") from error
    config = Config(text)
    _ = config.geometry  # fails here rather than at first use
    return config


def preset_names() -> list[str]:
    return sorted(entry.name.removesuffix(".cfg") for entry in _PRESETS.iterdir() if entry.name.endswith(".cfg"))


def preset(name: str) -> Config:
    if name not in preset_names():
        raise ValueError(f"there is no preset {name!r}; choose from {', '.join(preset_names())}")
    return parse((_PRESETS / f"{name}.cfg").read_text("utf-8"))

"""Optional dependencies, with the line that installs each."""

import importlib
from typing import Any

_EXTRAS = {
    "matplotlib": "plot",
    "aiohttp": "page",
    "pymavlink": "drone",
    "paho": "door",
    "gpiozero": "door",
    "tensorflow": "train",
    "sklearn": "train",
    "tsfresh": "train",
    "safetensors": "train",
    "huggingface_hub": "train",
}


def missing_extra(module: str) -> str | None:
    package = module.partition(".")[0]
    if package not in _EXTRAS:
        return None
    return f"this needs {package}; in the lifesign folder, run: pip install '.[{_EXTRAS[package]}]'"


def optional(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise OSError(missing_extra(module)) from error

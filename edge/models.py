"""Trained models: the shipped ones, and any other from its file."""

from functools import cache
from importlib import resources
from pathlib import Path

from .store.model_file import Model, load_model

__all__ = ["Model", "load_model"]


def shipped_paths() -> dict[str, Path]:
    folder = Path(str(resources.files("lifesign.models_tflite")))
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix in (".tflite", ".npz")}


@cache
def shipped(name: str) -> Model:
    return load_model(shipped_paths()[name])

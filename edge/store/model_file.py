"""The one file format for every trained model.

It is a zip of plain arrays, one of which is the card, as JSON. If the model has a network, the file begins with its
TFLite flatbuffer, so that any TFLite tool opens it as it is.
"""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lifesign.models_tflite import Network

from .arrays import load_arrays, pack


class _Parts(dict[str, Any]):
    def __missing__(self, key: str) -> Any:
        raise ValueError(f"the model lacks its {key}; train it again")


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model for one task, as `lifesign train` writes it. Pass it to that task's function."""

    task: str
    method: str
    card: dict[str, Any] = field(default_factory=dict)
    """Classes, training data, the command that made it, and its accuracy."""
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    flatbuffer: bytes = b""

    @cached_property
    def network(self) -> Network:
        return Network(self.flatbuffer)

    def require(self, *tasks: str) -> "Model":
        """Itself, if it is for one of these tasks; else raises ValueError."""
        if self.task not in tasks:
            raise ValueError(f"the model is for {self.task}, not {' or '.join(tasks)}; give another --model")
        return self

    def to_bytes(self) -> bytes:
        network = {"bytes": len(self.flatbuffer), "sha256": hashlib.sha256(self.flatbuffer).hexdigest()}
        head = json.dumps({"task": self.task, "method": self.method, "network": network, "card": self.card})
        arrays = {"model": np.frombuffer(head.encode(), np.uint8), **self.arrays}
        return pack(arrays, self.flatbuffer, compressed=True)


def load_model(path: str | Path) -> Model:
    """Reads a model file, and checks that it is whole."""
    damaged = ValueError(f"{path} is damaged or is no lifesign model; restore it, or make it with `lifesign train`")
    try:
        arrays = load_arrays(Path(path))
        head = json.loads(arrays.pop("model").tobytes())
        with Path(path).open("rb") as file:
            flatbuffer = file.read(min(head["network"]["bytes"], Path(path).stat().st_size))
        intact = hashlib.sha256(flatbuffer).hexdigest() == head["network"]["sha256"]
        del arrays["format_version"]
        model = Model(str(head["task"]), str(head["method"]), _Parts(head["card"]), _Parts(arrays), flatbuffer)
    except (ValueError, LookupError, TypeError) as error:
        raise (error if "newer lifesign" in str(error) else damaged) from None
    if not intact:  # a damaged flatbuffer can crash the runtime
        raise damaged
    return model

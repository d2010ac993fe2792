"""An int8 TFLite model on LiteRT, or on tflite-runtime where only that is installed."""

import contextlib
import importlib
import os
from collections.abc import Iterator
from functools import cache
from types import ModuleType

import numpy as np

_RUNTIMES = {"litert": "ai_edge_litert.interpreter", "tflite-runtime": "tflite_runtime.interpreter"}


@cache
def _runtime() -> tuple[str, ModuleType]:
    wanted = os.environ.get("LIFESIGN_RUNTIME")
    faults = []
    for name, module in _RUNTIMES.items():
        if wanted in (None, "", name):
            try:
                return name, importlib.import_module(module)
            except Exception as error:  # a runtime built for another NumPy or system raises all kinds
                if not (isinstance(error, ModuleNotFoundError) and error.name == module.partition(".")[0]):
                    faults.append(f"{name} is installed, but fails to import ({_one_line(error)})")
    if faults:
        raise OSError(f"{', and '.join(faults)}; run: pip install --force-reinstall ai-edge-litert")
    raise OSError(
        f"no model runtime{f' named {wanted}' if wanted else ''} is installed; run: pip install ai-edge-litert"
    )


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


def runtime_name() -> str:
    """Which library runs the networks: `litert` or `tflite-runtime`."""
    return _runtime()[0]


@contextlib.contextmanager
def without_native_notices() -> Iterator[None]:
    """The runtime announces its delegate on standard error, and has no setting against it."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as sink:  # noqa: PTH123
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


class Network:
    """Takes and gives floats; inside, everything is int8. Like a kernel's plan, it serves one thread."""

    def __init__(self, flatbuffer: bytes, threads: int = 1) -> None:
        interpreter = _runtime()[1].Interpreter
        try:
            with without_native_notices():
                self._interpreter = interpreter(model_content=flatbuffer, num_threads=threads)
                self._interpreter.allocate_tensors()
        except (ValueError, RuntimeError, SystemError) as error:
            raise ValueError(
                f"{runtime_name()} cannot load the network ({_one_line(error)}); upgrade it, or export the model again"
            ) from error
        self._input, self._output = self._interpreter.get_input_details()[0], self._interpreter.get_output_details()[0]
        if self._input["dtype"] != np.int8 or self._output["dtype"] != np.int8:
            raise ValueError("the network's input and output are not int8; export it with `lifesign train`")
        self.input_shape = tuple(int(length) for length in self._input["shape"][1:])

    def __call__(self, batch: np.ndarray) -> np.ndarray:
        """(examples, *input_shape) -> (examples, outputs). A last axis of length 1 may be left out."""
        if self.input_shape not in (batch.shape[1:], (*batch.shape[1:], 1)):
            raise ValueError(f"the network takes {self.input_shape}, not {batch.shape[1:]}; it is for another input")
        scale, zero = self._input["quantization"]
        quantised = np.clip(np.rint(batch / scale) + zero, -128, 127).astype(np.int8)
        out = np.empty((len(batch), self._output["shape"][-1]), np.float32)
        for index, example in enumerate(quantised):
            self._interpreter.set_tensor(self._input["index"], example.reshape(1, *self.input_shape))
            try:
                self._interpreter.invoke()
            except RuntimeError as error:  # some operators are missed only now
                raise ValueError(f"{runtime_name()} cannot run the network ({_one_line(error)}); upgrade it") from error
            out[index] = self._interpreter.get_tensor(self._output["index"])[0]
        scale, zero = self._output["quantization"]
        return (out - zero) * scale

import sys

import pytest

from lifesign.edge.models import load_model, shipped_paths
from lifesign.models_tflite import Network, network


@pytest.mark.parametrize("source", ["import a_missing_part", "raise AttributeError('a_missing_part of NumPy')"])
def test_a_runtime_that_fails_to_import_gives_its_own_reason(tmp_path, monkeypatch, source):
    (tmp_path / "broken_runtime.py").write_text(source)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setattr(network, "_RUNTIMES", {"litert": "broken_runtime", "tflite-runtime": "absent.interpreter"})
    monkeypatch.delenv("LIFESIGN_RUNTIME", raising=False)
    with pytest.raises(OSError, match=r"^litert is installed, but fails to import \([^)]*a_missing_part[^)]*\); run"):
        network._runtime.__wrapped__()


def test_a_missing_operator_is_named(monkeypatch):
    def lacking(**_):
        raise ValueError("Didn't find op for builtin opcode 'CONV_2D' version '9'.\nRegistration failed.\n")

    monkeypatch.setattr(network._runtime()[1], "Interpreter", lacking)
    with pytest.raises(ValueError, match=r"'CONV_2D' version '9'\. Registration"):
        Network(load_model(shipped_paths()["posture"]).flatbuffer)

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from lifesign.kernels.target import available_units

from support import ROOT

pytestmark = pytest.mark.slow


def python(*arguments, **environment):
    done = subprocess.run([sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("unit", available_units()[1:])
def test_every_vector_unit_gives_the_same_bits(unit):
    # SSSE3 and portable code differ from NEON, which is emulated in full, only in the multiplication that an FFT shows.
    arguments = [ROOT / "tests/kernels/bits.py", *["--range-fft-only"] * (unit in ("ssse3", "portable"))]
    digests = python(*arguments, LIFESIGN_VECTOR=unit)
    assert digests.count("\n") >= 3
    assert digests == python(*arguments)


def test_two_processes_fill_one_cold_cache_that_a_third_reads(tmp_path):
    script = """
import numpy as np
from lifesign.kernels import Phase, phase
print(Phase(1)(np.int32([[[0, 5]]]))[0, 0] + 2**19 >> 20, sum(phase._phase.stats.cache_hits.values()))"""
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(lambda _: python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)), range(2)))
    assert [out.split()[0] for out in both] == ["1024", "1024"]
    assert python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1024", "1"]


def test_an_install_that_cannot_be_written_caches_in_the_home_folder(tmp_path):
    package = tmp_path / "site/readonly"
    package.mkdir(parents=True)
    for path in (ROOT / "kernels").glob("*.py"):
        (package / path.name).write_bytes(path.read_bytes())
    (package / "__pycache__").touch()  # blocks the cache even for root
    script = (
        "import numpy as np, readonly as k; k.Phase(1)(np.int32([[[0, 5]]])); print(k.phase._phase.stats.cache_path)"
    )
    environment = {
        "PYTHONPATH": str(tmp_path / "site"),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "NUMBA_CACHE_DIR": "",
    }
    assert python("-c", script, **environment).startswith(str(tmp_path / "cache"))

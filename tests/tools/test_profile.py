import json
import shutil
import subprocess

import numpy as np
import pytest

from lifesign.firmware_cfg import preset
from lifesign.tools.commands.profile import KERNEL
from lifesign.tools.profiling import machine, peers
from lifesign.tools.profiling.kernels import KERNELS, a_test_frame
from lifesign.tools.profiling.stages import stage_shares

from support import ROOT, start


@pytest.mark.slow
def test_every_case_is_measured_and_the_question_answered(cli):
    profile = cli(
        "profile", "--cfg", "gait-18xx", "--seconds", 0.01, "--threads", 2, "--json", "--plot", "times.png"
    ).row
    timings = {timing["name"]: timing for timing in profile["timings"]}
    assert {*KERNELS, "model-activity", "wire-to-doppler", "life-verdict"} < set(timings)
    assert all(0 < timing["median_us"] <= timing["p99_us"] for timing in timings.values())
    assert all(timings[name]["sqnr_db"] > 60 for name in KERNELS if name not in ("unpack", "unpack-fifo", "period-sum"))
    assert {"SciPy", "pyFFTW"} <= set(timings["range-fft"]["speedups"])
    assert profile["real_time"] == (profile["margin"] > 1)
    stages = timings["capture-to-label"]["stages"]
    assert (sum(stages.values()), stages["kernels"] > 0) == (pytest.approx(1), True)
    assert [unit["name"] for unit in profile["units"]] == ["unit-door", "unit-room", "unit-search", "unit-watch"]
    assert all(unit["start_s"] > 0 and 30 < unit["memory_mib"] < 500 for unit in profile["units"])
    assert list(KERNEL.choices) == list(KERNELS)


@pytest.mark.parametrize(("factor", "status"), [(1e-3, 1), (1e3, 0)])
def test_comparing_with_an_old_profile(cli, tmp_path, factor, status):
    old = cli("profile", "-k", "phase", "--seconds", 0.01, "--json").row
    old["timings"][0]["median_us"] *= factor
    (tmp_path / "old.json").write_text(json.dumps(old))
    assert (
        "SLOWER: phase" in cli("profile", "-k", "phase", "--seconds", 0.01, "--compare", "old.json", status=status).out
    ) == status


def test_time_goes_to_the_innermost_stage_even_in_a_library():
    def within(module, body, **names):
        return eval(f"lambda: {body}", {"__name__": module, **names})

    kernel = within("lifesign.kernels.made_up", "json.dumps([[0.1]] * 9999, indent=1)", json=json)
    shares = stage_shares(within("lifesign.edge.tracks.made_up", "kernel()", kernel=kernel), 0.05)
    assert max(shares, key=shares.get) == "kernels"
    assert shares["network"] == 0


def test_the_peers_do_the_same_work():
    adc = a_test_frame(preset("gait-18xx"))
    wire = adc[..., ::-1].reshape(-1, 2, 2).transpose(0, 2, 1).ravel()
    by_numpy, *by_fftw = (run(wire) for run in peers.wire_to_doppler(adc.shape, 256, 128, 4).values())
    assert (by_numpy.argmax(), len(by_fftw)) == (round(11000 / 65536 * 128), 2)
    for column in by_fftw:
        assert column == pytest.approx(by_numpy, rel=1e-2, abs=1e-6 * float(by_numpy.max()))


@pytest.mark.slow
def test_the_card_benchmark_counts_every_frame(cli):
    load = cli("profile", "--card", 20, "--seconds", 1, "--cfg", "gait-18xx", "--json").row
    assert (load["frames"], load["lost_frames"]) == (12, 0)


@pytest.mark.skipif(not shutil.which("llvm-mca"), reason="llvm-mca is not installed")
@pytest.mark.slow
def test_the_arm_estimate_counts_the_work():
    estimate = json.loads(start("profile", "--arm", "-k", "period-sum", "--json").communicate()[0])
    vectors = 4 * 252 * 64 // 8  # each takes a load and two widening adds, and the core has two pipes for those
    assert vectors < estimate["cycles"] < 10 * vectors


def test_a_saved_vector_unit_counts_on_this_cpu_only(monkeypatch):
    machine.save_unit("portable")
    assert machine.saved_unit() == "portable"
    monkeypatch.setattr(machine, "cpu_name", lambda: "another")
    assert machine.saved_unit() is None


@pytest.mark.parametrize("kernel", KERNELS)
def test_golden_vectors_name_the_first_difference(cli, tmp_path, kernel):
    cli("golden", "export", kernel, "port")
    for path in sorted((tmp_path / "port").glob("*_expected_*")):
        shutil.copy(path, output := path.with_name(path.name.replace("_expected", "")))
    assert "same" in cli("golden", "check", kernel, "port").out
    values = np.load(output)
    values.flat[-1] += 1
    np.save(output, values)
    assert f"{[length - 1 for length in values.shape]} is" in cli("golden", "check", kernel, "port", status=1).out


@pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
def test_a_port_in_c_written_from_the_docs_gives_every_bit(cli, tmp_path):
    for kernel in KERNELS:
        cli("golden", "export", kernel, ".")
    includes = [flag for kernel in KERNELS for flag in ("-include", f"{kernel.replace('-', '_')}.h")]
    subprocess.run(
        [
            "gcc",
            "-std=c99",
            "-Wall",
            "-Werror",
            "-Wno-unused-const-variable",
            "-I.",
            *includes,
            ROOT / "tests/tools/port.c",
            "-o",
            "port",
        ],
        check=True,
    )
    subprocess.run([tmp_path / "port"], check=True)
    for kernel in ("range-fft", "phase", "band-pass"):
        assert "same" in cli("golden", "check", kernel, ".").out

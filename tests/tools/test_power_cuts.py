"""What a power cut, a full disk or a closed terminal leaves behind must not spoil the next start."""

import errno
import os
import pty
import resource
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from lifesign.edge.signals import Echo
from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices.board import Board
from lifesign.edge.sources import Source, open_source, save
from lifesign.edge.sources.files import recording
from lifesign.edge.store.writing import drafted, write_whole
from lifesign.tools.commands.record import _save

from support import start, wait_until

# It prints a kernel's result, and whether that came from the cache.
KERNEL = """import numpy as np; from lifesign.kernels import unpack
print(unpack.Unpack(16, [0])(np.arange(32, dtype=np.int16))[0, 0, 1], bool(unpack._pair_up.stats.cache_hits))"""
DAMAGE = {
    "empty index": (".nbi", lambda data: b""),
    "short index": (".nbi", lambda data: data[:-9]),
    "short code": (".nbc", lambda data: data[: len(data) // 2]),
    "a hole in the code": (".nbc", lambda data: data[:1000] + bytes(500) + data[1500:]),
}


def run_a_kernel(folder, **settings):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return subprocess.check_output([sys.executable, "-c", KERNEL], env=environment, text=True, **settings).strip()


@pytest.mark.slow
def test_a_kernel_is_compiled_again_whatever_befalls_its_cache(tmp_path):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert run_a_kernel(tmp_path, preexec_fn=fill_the_disk) == run_a_kernel(tmp_path) == "[1 3] False"
    for ending, damage in DAMAGE.values():
        for path in tmp_path.rglob(f"*{ending}"):
            path.write_bytes(damage(path.read_bytes()))
        assert run_a_kernel(tmp_path) == "[1 3] False"
    assert run_a_kernel(tmp_path) == "[1 3] True"


def test_an_npz_is_on_the_disk_while_its_source_still_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_SYNC_S", 0.01)
    path, piece = tmp_path / "take.npz", Echo(np.ones((10, 2), np.complex64), 10.0)

    def stalling():
        for seconds in (1, 2):
            yield piece
            wait_until(lambda seconds=seconds: path.exists() and len(np.load(path)["iq"]) == 10 * seconds)

    assert save(stalling(), path) == 2


def test_a_live_radars_first_seconds_are_kept_before_its_beams_are_aimed(tmp_path):
    path, scene = tmp_path / "take.npz", simulate("breathing", seconds=3)

    def live():
        yield from scene.chunks
        assert len(np.load(path)["iq"]) >= 2 * np.load(path)["rate_hz"]

    assert _save(Source(live(), live=True), "radar", path, False)["duration_s"] == pytest.approx(3)


def test_a_full_disk_keeps_as_much_of_an_npz_as_fits(tmp_path, monkeypatch):
    def write_little(path, data):
        if len(data) > 3000:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_whole(path, data)

    monkeypatch.setattr(recording, "write_whole", write_little)
    with pytest.raises(OSError, match=r"free some space. The first 10\.0 s are saved"):
        save([Echo(np.ones((10, 2), np.complex64), 10.0)] * 40, tmp_path / "take.npz")


@pytest.mark.slow
def test_a_ctrl_c_that_lands_in_a_callback_is_not_lost():
    script = """import ctypes, signal, time
from lifesign.tools import cli
cli.run = lambda: (ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))(), time.sleep(60))
cli.main()"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, "ignored" in done.stderr) == (-signal.SIGINT, False)


def test_an_npz_stops_at_the_size_that_can_be_read_again(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "largest_npz_bytes", lambda: 500)
    with pytest.raises(OSError, match=r"write SigMF. The first 3\.0 s are saved"):
        save([Echo(np.ones((10, 2), np.complex64), 10.0)] * 9, tmp_path / "take.npz")
    with open_source(tmp_path / "take.npz") as source:
        assert source.duration_s == 3


def test_drafts_that_a_kill_left_are_cleared_and_no_others(tmp_path):
    others = {".film.1080.mkv.part", "download.part"}
    for name in (".old.npz.123.lifesign.part", ".take.npz.77.npz.part", *others):
        (tmp_path / name).write_bytes(b"half")
    with drafted(tmp_path / "first", b"1") as under_way:
        writer = threading.Thread(target=write_whole, args=(tmp_path / "second", b"2"))
        writer.start()
        writer.join()
        under_way.replace(tmp_path / "first")
    assert {path.name for path in tmp_path.iterdir()} == {"first", "second", *others}


@pytest.mark.slow
@pytest.mark.parametrize("output", ["take", "take.npz"])
def test_a_terminal_that_closes_stops_the_radar_and_keeps_the_recording(tmp_path, output):
    ours, terminal = pty.openpty()
    with Board() as board:
        source = (f"uart://{board.data.name}", "--cfg", "vital-signs-68xx", "--port", board.commands.name)
        with start("record", *source, "-o", output, cwd=tmp_path, stdout=terminal, stderr=terminal) as process:
            wait_until(lambda: any(tmp_path.glob("take*")))
            for descriptor in (ours, terminal):
                os.close(descriptor)
            for _ in range(2):  # from the system, and from the shell
                process.send_signal(signal.SIGHUP)
        assert (process.returncode, board.running) == (0, False)
    with open_source(tmp_path / output) as saved:
        assert sum(chunk.duration_s for chunk in saved) > 0

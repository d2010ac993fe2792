"""A radar that lifesign has never heard of, from a package of its own."""

import json
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import sigmf

from lifesign.edge.signals import Echo, Frames
from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sources import Source, open_source, save
from lifesign.edge.units.home import radars
from lifesign.firmware_cfg import Geometry, preset
from lifesign.tools.checks.door import examine_unit
from lifesign.tools.learning.shared.simulated import light_radar

from support import install_entry_points, start

GEOMETRY = Geometry(61e9, 7e12, 0, 0, 70e-6, 1e6, 64, 1, 2, 3, 0.05, bits=12, real=True)


def frames(geometry=GEOMETRY, whole=(True, False, True)):
    adc = np.random.default_rng(0).integers(-2048, 2048, (3, *GEOMETRY.frame_shape), np.int16) * np.int16([1, 0])
    return Frames(adc, geometry, np.array(whole))


def echo(**changes):
    return replace(Echo(np.ones((10, 4), complex), 20, np.arange(4.0), 7e9), **changes)


@pytest.fixture
def add(tmp_path, monkeypatch):
    """Installs a function as the reader of a scheme or an ending."""

    def install(name, opener, package="driver"):
        monkeypatch.setitem(sys.modules, package, SimpleNamespace(opener=opener))
        install_entry_points(tmp_path / "site", package, {name: f"{package}:opener"})
        monkeypatch.syspath_prepend(tmp_path / "site")

    return install


def test_a_driver_gets_the_address_and_the_options_and_is_stopped(cli, add):
    told = []

    def chunks():
        try:
            while True:
                yield frames()
        finally:
            told.append("stopped")

    def opener(address, options):
        told.extend([address, options.port])
        return Source(chunks(), live=True, used_options=("port",))

    add("new", opener)
    done = cli("info", "new://bus/1?gain=3", "--port", "here", "--bits", 16, "--json")
    assert told == ["new://bus/1?gain=3", "here", "stopped"]
    assert (done.row["duration_s"], done.row["antennas"]) == (5, 3)
    assert done.err.count("does not apply") == 1
    assert "did you mean 'new'" in cli("info", "neww://1", status=2).err
    assert "an address begins with new://" in cli("info", "new:/1", status=2).err


def test_a_package_reads_files_by_their_ending_and_they_are_not_written_over(cli, add, tmp_path):
    add(".new", lambda path, options: Source([frames()], notes={"path": path}))
    (tmp_path / "take.NEW").write_text("a,b\n1,2\n")
    assert cli("info", "take.NEW", "--json").row["path"] == "take.NEW"
    assert "no such file" in cli("info", "other.new", status=2).err
    (tmp_path / "copy.npz").symlink_to("take.NEW")
    assert "this command reads" in cli("record", "take.NEW", "-o", "copy.npz", "--force", status=2).err


def test_a_faulty_package_gets_one_line_and_harms_no_other_source(cli, add, tmp_path):
    add("list", lambda address, options: [frames()])
    add("twice", print, "first")
    add("twice", print, "second")
    install_entry_points(tmp_path / "site", "broken", {"gone": "no_such_module:opener", "sim": "no_such_module:opener"})
    for scheme, words in (("list", "return a Source"), ("twice", "uninstall all but one"), ("gone", "no_such_module")):
        (line,) = cli("info", f"{scheme}://1", status=2).err.splitlines()
        assert words in line
    assert cli("info", "sim://chest?seconds=1", "--json").row["kind"] == "imu"


@pytest.mark.parametrize(
    ("good", "bad", "words"),
    [
        (frames(), None, "no signal type"),
        (frames(), frames().adc, "no signal type"),
        (frames(), echo(), "first chunk"),
        (frames(), frames(replace(GEOMETRY, slope_hz_per_s=8e12)), "first chunk"),
        (frames(), frames(replace(GEOMETRY, frame_period_s=0)), "frame_period_s"),
        (frames(), replace(frames(), geometry=None), "failed"),
        (frames(), replace(frames(), adc=frames().adc.astype(np.uint16)), "int16"),
        (frames(), replace(frames(), adc=frames().adc[0]), "int16"),
        (frames(), frames(whole=[True]), "whole"),
        (echo(), echo(range_m=np.arange(3.0)), "range_m"),
        (echo(), echo(rate_hz=10), "first chunk"),
    ],
)
def test_a_wrong_chunk_gets_one_line_and_what_came_before_is_kept(cli, add, good, bad, words):
    add("new", lambda address, options: Source([good, bad]))
    for command in (["detect", "new://1"], ["record", "new://1", "-o", "take"]):
        (line,) = cli(*command, status=2).err.splitlines()
        assert "driver:opener" in line
        assert words in line
    assert cli("info", "take", "--json").row["duration_s"] == pytest.approx(good.duration_s)


@pytest.mark.parametrize(
    "chunk",
    [
        frames(replace(GEOMETRY, samples=np.int64(64), loops=2.0)),
        replace(frames(), whole=[1, 0, 1]),
        echo(range_m=[1, 2, 3, 4]),
        echo(iq=np.ones(10), range_m=None),
    ],
)
def test_numbers_and_lists_of_any_type_serve(cli, add, chunk):
    add("new", lambda address, options: Source([chunk, chunk]))
    assert cli("detect", "new://1", "--json", status=None).row["verdict"] == "inconclusive"


@pytest.mark.parametrize("ending", [".NEW", ".new.gz"])
def test_an_ending_may_have_capitals_and_dots(cli, add, tmp_path, ending):
    add(ending, lambda path, options: Source([frames()]))
    (tmp_path / f"take{ending.lower()}").write_text("a,b\n1,2\n")
    assert cli("info", f"take{ending.lower()}", "--json").row["kind"] == "raw"


@pytest.mark.parametrize(
    "geometry", [GEOMETRY, replace(GEOMETRY, samples=np.int64(64), start_hz=np.float32(2**36), real=np.True_)]
)
def test_frames_without_a_configuration_are_recorded_whole(tmp_path, geometry):
    sent = frames(geometry)
    save([sent], tmp_path / "take")
    sigmf.sigmffile.fromfile(str(tmp_path / "take.sigmf-meta")).validate()
    with open_source(tmp_path / "take") as source:
        (kept,) = source
    assert (kept.geometry, kept.whole.tolist(), source.config) == (geometry, [True, False, True], None)
    assert np.array_equal(kept.adc[kept.whole], sent.adc[sent.whole])


def test_only_a_recording_that_the_releases_cannot_read_gets_the_new_version(tmp_path):
    config = preset("vital-signs-68xx")
    for name, given in (("with", config), ("without", None)):
        save(next(simulate("breathing", config).chunks), tmp_path / name, given)
        with open_source(tmp_path / name) as source:
            assert next(iter(source)).geometry == config.geometry
            assert (source.config and source.config.text) == (given and given.text)
    metas = (json.loads((tmp_path / f"{name}.sigmf-meta").read_text()) for name in ("with", "without"))
    assert [meta["global"]["lifesign:version"] for meta in metas] == [1, 2]


@pytest.mark.parametrize(
    "second",
    [
        replace(frames(), adc=frames().adc.astype(float)),
        replace(frames(), adc=frames().adc[..., 0]),
        replace(frames(), adc=frames().adc[:, :1], geometry=replace(GEOMETRY, loops=1)),
    ],
    ids=["floats", "no Q", "another shape"],
)
def test_frames_that_could_not_be_read_back_are_refused(tmp_path, second):
    with pytest.raises(ValueError, match="must be int16"):
        save([frames(), second], tmp_path / "take")
    with open_source(tmp_path / "take") as source:
        assert source.duration_s == pytest.approx(0.15)


@pytest.mark.parametrize("value", [-1, float("nan"), 1e300, "64", None, [1]])
def test_a_damaged_geometry_gets_one_line(cli, tmp_path, value):
    save([frames()], tmp_path / "take")
    meta = json.loads((tmp_path / "take.sigmf-meta").read_text())
    sound = meta["global"]["lifesign:geometry"]
    for name in sound:
        meta["global"]["lifesign:geometry"] = sound | {name: value}
        (tmp_path / "take.sigmf-meta").write_text(json.dumps(meta))
        assert len(cli("info", "take", status=2).err.splitlines()) == 1


def door_events(cli, tmp_path, source):
    (tmp_path / "door.toml").write_text(f'[radar]\nsource = "{source}"\n')
    return [event["event"] for event in cli("door", "door.toml", "--json").rows]


def hall():
    return simulate("empty", light_radar("door").cfg, seconds=1).chunks


def test_a_door_opens_any_device_again_and_again(cli, add, tmp_path, monkeypatch):
    def failing(fault):
        yield from hall()
        raise fault

    turns = [iter([]), OSError("not there yet"), failing(TimeoutError()), iter([]), failing(ValueError("a bad packet"))]
    turns += [RuntimeError("the vendor's"), failing(RuntimeError()), hall(), KeyboardInterrupt()]

    def opener(address, options):
        if isinstance(turn := turns.pop(0), BaseException):
            raise turn
        return Source(turn, live=True)

    monkeypatch.setattr(radars, "RETRY_S", 0)
    add("new", opener)
    assert door_events(cli, tmp_path, "new://1") == ["fault", *["ready", "fault"] * 4]


def test_a_door_and_the_doctor_refuse_a_wrong_setting_at_once(cli, add, tmp_path):
    add("echo", lambda address, options: Source([echo()], live=True))
    (tmp_path / "door.toml").write_text('[radar]\nsource = "echo://1"\n')
    assert "needs raw frames" in cli("door", "door.toml", status=2).err
    (tmp_path / "door.toml").write_text('[radar]\nsource = "ecko://1"\n')
    checks = {check.name: check for check in examine_unit(tmp_path / "door.toml")}
    assert not checks["driver"].ok


def test_a_door_ends_with_a_source_that_is_no_device(cli, add, tmp_path):
    add("new", lambda address, options: Source(hall()))
    assert door_events(cli, tmp_path, "new://1") == ["ready"]


def test_a_door_ends_with_its_pipe(tmp_path):
    config = preset("door-18xx")
    wire = b"".join(lvds_words(adc, config) for adc in next(simulate("empty", config).chunks).adc)
    (tmp_path / "door.toml").write_text('[radar]\nsource = "-"\ncfg = "door-18xx"\n')
    with start("door", tmp_path / "door.toml", stdin=subprocess.PIPE, text=False) as unit:
        out, err = unit.communicate(wire, timeout=120)
    assert (unit.returncode, out.split()[-1]) == (0, b"ready"), err

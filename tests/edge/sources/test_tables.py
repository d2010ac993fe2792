"""Tables in the styles of many programs, written here from one known motion."""

# ruff: noqa: E501, RUF001 - the headers are as long, and as foreign, as the real ones

from datetime import datetime, timedelta

import numpy as np
import pytest

from lifesign.edge.signals import ImuTrack
from lifesign.edge.sources import SourceOptions, open_source

G, DEG = 9.80665, 180 / np.pi
ACC, GYRO = np.array([9.6, 0.5, 1.7]), np.array([0.5, -0.1, 0.02])
MIDNIGHT = datetime(2030, 1, 2, 23, 59, 59)


def cells(values, delimiter=","):
    return delimiter.join(f"{value:.6g}" for value in values)


def clock(time_s, form):
    return (MIDNIGHT + timedelta(seconds=time_s)).strftime(form)[:-3]


def bursty(time_s):
    return clock(time_s // 0.18 * 0.18, "%Y-%m-%dT%H:%M:%S.%f")


# The lines above the rows; a row from its number and time; the rate; and whether there is a gyroscope.
STYLES = {
    "Polar": (
        "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]",
        lambda n, t: f"{bursty(t)};{6 * 10**17 + round(t * 1e9)};{cells(ACC / G * 1e3, ';')}", 200, False),
    "Shimmer": (
        '"sep=\t"\nS_1_Timestamp_Unix_CAL\t' + "".join(f"S_1_{k}_{a}_CAL\t" for k in ("Mag", "Gyro", "Accel_WR") for a in "XYZ")
        + "\nms\t" + "local_flux\t" * 3 + "deg/s\t" * 3 + "m/(s^2)\t" * 3,
        lambda n, t: f"{1.9e12 + 1e3 * t:.3f}\t" + cells([1, 0, 0, *GYRO * DEG, *ACC], "\t") + "\t", 51.2, True),
    "MbientLab": (
        "epoc (ms),timestamp (-0800),elapsed (s),x-axis (g),y-axis (g),z-axis (g)",
        lambda n, t: f"{19 * 10**11 + 5 * n // 2},{clock(t, '%Y-%m-%dT%H.%M.%S.%f')},{t:.3f},{cells(ACC / G)}", 400, False),
    "WitMotion": (
        "StartTime: 2030-01-02\nChipTime\tax(g)\tay(g)\taz(g)\twx(deg/s)\twy(deg/s)\twz(deg/s)\tAngleX(deg)\tAngleY(deg)\tAngleZ(deg)",
        lambda n, t: f"2030-1-2 10:0:{int(t)}:{round(t % 1 * 1e3)}\t" + cells([*ACC / G, *GYRO * DEG, 9, 9, 9], "\t"), 50, True),
    "Physics Toolbox": (
        "time;ax;ay;az;wx;wy;wz;gFx;gFy;gFz;",
        lambda n, t: f"{clock(t, '%H:%M:%S:%f')};" + cells([0.01 * (-1) ** n] * 3 + [*GYRO, *ACC / G], ";").replace(".", ",") + ";", 100, True),
    "SensorLog": (
        "loggingTime(txt),loggingSample(N),locationTimestamp_since1970(s),"
        + ",".join(f"motionUserAcceleration{a}(G)" for a in "XYZ") + ",accelerometerTimestamp_sinceReboot(s),"
        + ",".join(f"{k}{a}({u})" for k, u in (("accelerometerAcceleration", "G"), ("gyroRotation", "rad/s"), ("motionGravity", "G")) for a in "XYZ"),
        lambda n, t: f"{bursty(t)}+01:00,{n},{int(1.9e9 + t)},0,0.01,0,{5000 + t:.6f},{cells([*ACC / G, *GYRO, 1, 0, 0])}", 100, True),
    "Xsens MT, with no stated rate": (
        "PacketCounter,SampleTimeFine,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,Gyr_X,Gyr_Y,Gyr_Z,Acc_X,Acc_Y,Acc_Z",
        lambda n, t: f"{n},{(2**32 - 5000 + round(t * 1e4)) % 2**32},0,0.01,0,{cells([*GYRO, *ACC])}", 40, True),
    "Xsens MT, with no clock": (
        "// Start Time: Unknown\n// Update Rate: 60.0Hz\n// Filter Profile: human (46.1)\nPacketCounter\tSampleTimeFine\t"
        + "\t".join(f"{k}_{a}" for k in ("Acc", "Gyr") for a in "XYZ"),
        lambda n, t: f"{(65500 + n) % 65536:05}\t\t" + cells([*ACC, *GYRO], "\t"), 60, True),
    "Xsens DOT": (
        "sep=,\nPacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z",
        lambda n, t: f"{n},{round(t * 1e6)},{cells([*ACC, *GYRO * DEG])}", 60, True),
    "ticks, and a rate in a comment": (
        "# sampling rate = 102,4 Hz\n# ticks z y x",
        lambda n, t: f"{320 * n} {cells(ACC[::-1], ' ')}", 102.4, False),
    "a serial monitor, with labels": (
        "10:00:00.000 -> MPU6050 found",
        lambda n, t: f"{clock(t, '%H:%M:%S.%f')} -> aX = {ACC[0]} | aY = {ACC[1]} | aZ = {ACC[2]} | tmp = 20", 50, False),
    "a serial monitor, over several lines": (
        "Adafruit test!",
        lambda n, t: f"millis: {1e3 * t:.0f}\n" + "Acceleration X: {}, Y: {}, Z: {} m/s^2\nRotation X: {}, Y: {}, Z: {} rad/s\n".format(*ACC, *GYRO), 50, True),
    "a serial monitor, with no header": (
        "",
        lambda n, t: f"{clock(t, '%H:%M:%S.%f')} -> " + cells([*GYRO * DEG, *ACC / G], "\t") + "\t", 100, True),
    "raw counts": (
        "micros,AcX,AcY,AcZ,GyX,GyY,GyZ",
        lambda n, t: f"{round(t * 1e6)},{cells([*ACC / G * 16384, *GYRO * DEG * 131])}", 250, True),
    "Russian": (
        "Время (с),метка," + ",".join(f"{k} {a} ({u})" for k, u in (("Ускорение", "м/с²"), ("Гироскоп", "рад/с")) for a in "xyz"),
        lambda n, t: f"{t},стоит спокойно у двери,{cells([*ACC, *GYRO])}", 100, True),
    "Chinese, with American dates": (
        "时间,加速度X（g）,加速度Y（g）,加速度Z（g）,角速度X(°/s),角速度Y(°/s),角速度Z(°/s)",
        lambda n, t: f"{clock(t, '%m/%d/%Y %I:%M:%S.%f')} {'PM' if t < 1 else 'AM'},{cells([*ACC / G, *GYRO * DEG])}", 100, True),
}  # fmt: skip


def written(path, style, numbers):
    top, row, rate_hz, _ = STYLES[style]
    path.write_text("\n".join([top, *(row(n, n / rate_hz) for n in numbers)]), "utf-8")
    return path


def read(path, **options):
    with open_source(path, SourceOptions(**options)) as source:
        return ImuTrack.join(source)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("lost_share", [0, 0.2])
def test_every_style_gives_the_motion_the_rate_and_the_losses(cli, tmp_path, style, lost_share):
    numbers = [0, *(1 + np.flatnonzero(np.random.default_rng(0).random(398) >= lost_share)).tolist(), 399]
    path, (*_, rate_hz, has_gyro) = written(tmp_path / "log.csv", style, numbers), STYLES[style]
    track, row = read(path), cli("info", path, "--json").row
    assert track.acc == pytest.approx(np.tile(ACC, (len(numbers), 1)), rel=1e-4)
    assert track.gyro[-1] == pytest.approx(GYRO, rel=1e-4) if has_gyro else track.gyro is None
    assert track.time_s == pytest.approx(np.array(numbers) / rate_hz, abs=1e-3)
    assert (row["rate_hz"], row["lost_samples"]) == (pytest.approx(rate_hz, rel=0.005), 400 - len(numbers))


def test_info_says_what_was_taken_and_what_was_not(cli, tmp_path):
    out = cli("info", written(tmp_path / "log.csv", "Physics Toolbox", range(50))).out
    assert all(words in out for words in ("gFx, gFy, gFz, in g", "wx, wy, wz, in rad/s", "passed_over: ax, ay, az"))


def table(path, header, rows):
    path.write_text("\n".join([header, *map(cells, rows)]))
    return path


def test_columns_can_be_named_outright(cli, tmp_path):
    path = table(tmp_path / "log.csv", "p,k,l,m,when,u,v,w", ([7, *GYRO, n / 50, *ACC] for n in range(99)))
    assert "--columns" in cli("info", path, status=2).err
    for columns in ("time=when,acc=U:V:W,gyro=k:l:m", "time=5,acc=6:7:8,gyro=2:3:4"):
        track = read(path, columns=columns, gyro_unit="rad/s")
        assert [track.rate_hz, *track.acc[0], *track.gyro[0]] == pytest.approx([50, *ACC, *GYRO])
    for columns, said in (("acc=1:2", "names no columns"), ("acc=1:2:9", "no column '9'"), ("acc=a:b:c", "no column")):
        assert said in cli("info", path, "--columns", columns, status=2).err


def test_three_columns_of_no_known_kind_are_not_dropped_in_silence(cli, tmp_path):
    path = table(tmp_path / "log.csv", "t,ax,ay,az,drehx,drehy,drehz", ([n / 50, *ACC, *GYRO] for n in range(99)))
    assert "--columns gyro=5:6:7" in cli("info", path).err
    assert read(path, columns="gyro=5:6:7").gyro[0] == pytest.approx(GYRO)


@pytest.mark.parametrize(("unit", "scale"), [("", 1), ("", DEG), ("(rad/s)", DEG), ("(deg/s)", 1)])
def test_a_tilting_sensor_shows_its_gyroscopes_unit(tmp_path, caplog, unit, scale):
    time_s = np.arange(1000) / 100
    tilt, rate = 0.3 * np.sin(time_s), 0.3 * np.cos(time_s)
    rows = np.c_[time_s, 0 * tilt, np.sin(tilt), np.cos(tilt), scale * rate, 0 * tilt, 0 * tilt]
    track = read(table(tmp_path / "log.csv", "t,ax,ay,az," + ",".join(f"g{a}{unit}" for a in "xyz"), rows))
    assert track.gyro[:, 0] == pytest.approx(rate, abs=1e-4)
    assert ("--gyro-unit" in caplog.text) == bool(unit)


@pytest.mark.parametrize(
    ("top", "row", "status", "said"),
    [
        ("t,x (g),y (g),z (g)", "{s},9.6,0.5,1.7", 0, "1 g in m/s2 and not g"),
        ("Sample rate: 200 Hz\ntime (s),x,y,z", "{s},9.6,0.5,1.7", 0, "states 200 Hz"),
        ("time (ms),x,y,z", "{s},9.6,0.5,1.7", 2, "cannot be right"),
        ("t,device,x,y,z", "{s},unit {odd},9.6,0.5,1.7", 2, "in turn"),
    ],
)
def test_what_is_not_plausible_is_said(cli, tmp_path, top, row, status, said):
    (tmp_path / "log.csv").write_text("\n".join([top, *(row.format(s=n / 50, odd=n % 2) for n in range(99))]))
    assert said in cli("info", "log.csv", status=status).err


@pytest.mark.parametrize(("rate_hz", "jitter_s"), [(60, 0), (400, 0), (750, 0), (100, 0.004), (1300, 0)])
def test_a_coarse_or_jittering_clock_shows_no_losses(cli, tmp_path, rate_hz, jitter_s):
    time_s = np.arange(3000) / rate_hz + jitter_s * np.random.default_rng(0).uniform(-1, 1, 3000)
    row = cli("info", table(tmp_path / "a.csv", "millis,x,y,z", ([round(1e3 * t), *ACC] for t in time_s)), "--json").row
    assert (row["rate_hz"], row["lost_samples"]) == (pytest.approx(rate_hz, rel=0.01), 0)


def test_a_gyroscope_in_rows_or_a_file_of_its_own(tmp_path):
    rows = (f"{n / 100},{cells(ACC)},,," if n % 2 else f"{n / 100},,,,{cells(GYRO)}" for n in range(200))
    (tmp_path / "mixed.csv").write_text("\n".join(["time,ax,ay,az,wx,wy,wz", *rows]))
    written(tmp_path / "Polar_ACC.txt", "Polar", range(200))
    rows = (f"{bursty(n / 52)};{6 * 10**17 + round(n / 52 * 1e9)};{cells(GYRO * DEG, ';')}" for n in range(52))
    (tmp_path / "Polar_GYRO.txt").write_text("\n".join([STYLES["Polar"][0].replace("mg", "dps"), *rows]))
    for name in ("mixed.csv", "Polar_ACC.txt", "Polar_GYRO.txt"):
        assert read(tmp_path / name).gyro[9] == pytest.approx(GYRO, rel=1e-4)


def at_rest(count, scale=1 / G):
    return np.random.default_rng(0).normal(ACC, 0.02, (count, 3)) * scale


@pytest.mark.parametrize(
    ("names", "parts"),
    [("header.stamp.secs,header.stamp.nsecs", 1e9), ("stamp_sec,stamp_nanosec", 1e9), ("tv_sec,tv_usec", 1e6)],
)
@pytest.mark.parametrize("given_hz", [None, 100])
def test_a_stamp_in_two_columns(tmp_path, names, parts, given_hz):
    rows = (f"{1741083600 + n // 100},{round(n % 100 / 100 * parts)},{cells(ACC)}" for n in range(350) if n != 120)
    (tmp_path / "ros.csv").write_text("\n".join([f"{names},acc.x,acc.y,acc.z", *rows]))
    track = read(tmp_path / "ros.csv", rate_hz=given_hz)
    assert [track.rate_hz, track.duration_s] == pytest.approx([100, 3.5], rel=1e-4)


def test_a_given_rate_holds_against_a_clock_that_starts_again(tmp_path):
    path = table(tmp_path / "log.csv", "millis,x,y,z", ([10 * n % 1000, *ACC] for n in range(350)))
    assert read(path, rate_hz=100).duration_s == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("title", "others", "is_gyro"),
    [
        ("", [0.5, -1.2, 0.3], True),
        ("", [22.0, -5.0, 40.0], False),  # a compass
        ("", [24.5, 41.0, 55.0], False),  # the weather
        ("Sensors: accelerometer, light, temperature", [0.5, -1.2, 0.3], False),
        ("", None, False),  # light, a button and a temperature
    ],
)
def test_unnamed_columns_are_a_gyroscope_only_if_they_behave_like_one(tmp_path, caplog, title, others, is_gyro):
    rng = np.random.default_rng(0)
    more = rng.normal(others, 0.1, (99, 3)) if others else np.c_[rng.integers(0, 5, 99), np.zeros(99), np.full(99, 4.5)]
    path = table(tmp_path / "log.csv", title, np.c_[np.arange(99) / 50, at_rest(99), more])
    assert (read(path).gyro is not None, "gyro=5:6:7" in caplog.text) == (is_gyro, not is_gyro)
    assert read(path, columns="gyro=5:6:7").gyro.shape == (99, 3)


def test_a_time_is_never_taken_for_an_axis(cli, tmp_path):
    path = table(tmp_path / "log.csv", "", np.c_[np.arange(99) / 50, at_rest(99), np.full(99, 12), np.zeros(99)])
    assert "--columns" in cli("info", path, status=2).err


def test_empaticas_start_and_rate_are_no_samples(cli, tmp_path):
    (tmp_path / "ACC.csv").write_text("1741083600.0, 1741083600.0, 1741083600.0\n32.0, 32.0, 32.0\n" + "3,2,64\n" * 64)
    row = cli("info", "ACC.csv", "--json").row
    assert [row["rate_hz"], row["duration_s"], row["mean_acc_mps2"][2]] == pytest.approx([32, 2, G])
    assert "64 g, which no body bears" in cli("info", "ACC.csv", "--acc-unit", "g", status=2).err


def test_a_sample_that_no_sensor_gives_is_left_out(tmp_path, caplog):
    path = table(tmp_path / "log.csv", "x,y,z", [[1.7e9, 50, 0], *at_rest(99)])
    assert read(path, rate_hz=50).acc.mean(0) == pytest.approx(ACC, abs=0.01)
    assert "over 400 g" in caplog.text


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("Created By ActiGraph GT3X+ v6.13.4 date format dd/MM/yyyy at 30 Hz  Filter Normal", 30),
        ("Measurement Frequency,85.7 Hz", 85.7),
        ("chest, 200Hz, low-pass 20 Hz", 200),
        ("low-pass filtered at 20 Hz", None),
        ("acc 100 Hz, ecg 250 Hz", None),
    ],
)
def test_a_rate_in_the_title(cli, tmp_path, title, rate_hz):
    path = table(tmp_path / "log.csv", f"{title}\nAccelerometer X,Accelerometer Y,Accelerometer Z", at_rest(99))
    assert cli("info", path, "--json", status=None).row.get("rate_hz") == pytest.approx(rate_hz)


@pytest.mark.parametrize("line", [2, 700])
@pytest.mark.parametrize("nuls", [1, 512])
def test_nuls_in_a_log_are_passed_over(cli, tmp_path, line, nuls):
    rows = [f"{n / 100},{cells(ACC)},rest" + "\0" * nuls * (n == line) for n in range(999)]
    (tmp_path / "log.csv").write_text("\n".join(["time_s,acc_x,acc_y,acc_z,note", *rows]))
    done = cli("info", "log.csv", "--json")
    assert (done.row["duration_s"], f"line {line + 2} holds a NUL" in done.err) == (pytest.approx(9.99), True)

"""SigMF recordings: NAME.sigmf-meta describes the samples in NAME.sigmf-data.

The description is complete before the first sample is written and never changes, so a recording that is cut off
anywhere still opens. For the same reason a frame that lost data is marked in the samples, by being all zeros.
"""

import contextlib
import json
import tarfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lifesign import firmware_cfg
from lifesign.firmware_cfg import Config, Geometry

from ...signals import Comb, CombFrames, Echo, Frames, ImuTrack, Report, Signal, Wire
from ...store.mapped import require_whole
from ..byte_stream import FileBytes, array_records, with_zeros
from ..options import Source, SourceOptions
from ..sdr.formats import SAMPLE_FORMATS, SampleFormat, sample_format
from ..sdr.stream import COMB_OPTIONS, format_of, read_comb
from ..ti import uart_codec
from . import npz, stored_geometry
from .captures import Captures, gaps_in, read_bursts
from .cw import read_baseband
from .glance import HEAD_BYTES
from .text import MAX_SETTINGS_BYTES, decode, read_text

FORMAT_VERSION = 2
"""Version 2 adds raw frames that have no TI configuration. Any other recording stays at 1."""


def pair(path: Path) -> tuple[Path, Path]:
    """The description and the data, from the name of either or their common stem."""
    stem = path.with_suffix("") if path.suffix.lower() in (".sigmf", ".sigmf-meta", ".sigmf-data") else path
    return Path(f"{stem}.sigmf-meta"), Path(f"{stem}.sigmf-data")


def describe(first: Signal, config: Config | None) -> bytes:
    ours: dict[str, Any] = {"config": config.text} if config and first.kind in ("raw", "uart") else {}
    carrier_hz, channels = None, 1
    if isinstance(first, Frames):
        datatype, rate_hz, carrier_hz = "ci16_le", first.geometry.sample_rate_hz, first.geometry.carrier_hz
        geometry = stored_geometry.to_fields(first.geometry)
        ours |= {
            "version": 1 if type(config) is Config else 2,
            "geometry": geometry,
            "frame_shape": first.geometry.frame_shape[:3],
        }
        ours |= {"bits": geometry["bits"], "real": geometry["real"]}  # where version 1 looks for them
    elif isinstance(first, CombFrames):
        datatype, rate_hz, carrier_hz = "ci16_le", first.comb.rate_hz, first.comb.carrier_hz
        ours |= {"comb": asdict(first.comb), "frame_rate_hz": first.rate_hz, "frame_periods": first.adc.shape[1]}
    elif isinstance(first, Report):
        datatype, rate_hz = "ru8", None
    elif isinstance(first, Echo):
        datatype, rate_hz, carrier_hz, channels = "cf32_le", first.rate_hz, first.carrier_hz, first.iq.shape[1]
        ours["axes"] = {name: value.tolist() for name, value in npz.to_arrays(first).items() if name != "iq"}
    elif isinstance(first, ImuTrack):
        datatype, rate_hz, channels = "rf64_le", None, 4 if first.gyro is None else 7
    else:
        what = "a cloud of points" if first.kind == "points" else "a spectrogram"
        raise ValueError(f"{what} has no samples for SigMF; give a name that ends in .npz")
    return _description(datatype, rate_hz, carrier_hz, channels, {"kind": first.kind} | ours)


def _description(
    datatype: str, rate_hz: float | None, carrier_hz: float | None, channels: int, ours: dict[str, Any]
) -> bytes:
    ours = {"version": 1} | ours
    core = {"version": "1.2.0", "datatype": datatype, "num_channels": channels, "recorder": "lifesign"}
    core["extensions"] = [{"name": "lifesign", "version": f"{ours['version']}.0.0", "optional": True}]
    fields = {f"core:{name}": value for name, value in (core | {"sample_rate": rate_hz}).items() if value}
    fields |= {f"lifesign:{key}": value for key, value in ours.items()}
    capture = {"core:sample_start": 0} | ({"core:frequency": carrier_hz} if carrier_hz else {})
    meta = {"global": fields, "captures": [capture], "annotations": []}
    return json.dumps(meta, indent=2, default=np.generic.item).encode()


def encode(chunk: Signal, first: Any) -> bytes:
    if isinstance(chunk, Frames):
        sent = chunk.as_sent.words
        if (chunk.adc.dtype, chunk.adc.shape[1:]) != (np.int16, first.geometry.frame_shape):
            found = f"a frame is {chunk.adc.dtype} {chunk.adc.shape[1:]}"
            raise ValueError(f"{found}; in this recording, each must be int16 {first.geometry.frame_shape}")
        data = (chunk.adc if chunk.whole.all() else chunk.adc * chunk.whole[:, None, None, None, None]).tobytes()
        require_whole(sent)
        return data
    if isinstance(chunk, CombFrames):
        return chunk.adc.tobytes()
    if isinstance(chunk, Report):
        return chunk.packet
    if isinstance(chunk, Echo):
        return chunk.iq.astype("<c8").tobytes()
    assert isinstance(chunk, ImuTrack)
    return np.column_stack([chunk.time_s, chunk.acc, *([] if chunk.gyro is None else [chunk.gyro])]).tobytes()


def describe_waveform(comb: Comb, format_name: str, periods: int, notes: dict[str, Any] | None = None) -> bytes:
    """Of a file for an SDR to send: bare samples in that SDR's format."""
    ours: dict[str, object] = {"comb": asdict(comb), "sample_format": format_name} | (notes or {})
    ours |= {"frame_rate_hz": comb.spacing_hz / periods, "frame_periods": periods}
    ours |= {"kind": "comb"} if format_name == "cs16" else {}  # to every reader, that kind means int16
    return _description(sample_format(format_name).sigmf_datatype, comb.rate_hz, comb.carrier_hz, 1, ours)


def read_sigmf(path: Path, options: SourceOptions) -> Source:
    meta, data = pair(path)
    return _read_pair(meta.name, read_text(meta), FileBytes(data), options)


def is_archive(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def read_archive(path: Path, options: SourceOptions) -> Source:
    """A .sigmf file is a tar of the pair. Nothing is unpacked to the disk."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isfile() and not member.issparse()}
    except tarfile.TarError as error:
        raise ValueError(f"the archive is damaged ({error}); copy it again") from error
    names = [name for name in members if name.endswith(".sigmf-meta") and not Path(name).name.startswith("._")]
    if len(names) != 1 or (data := members.get(names[0].removesuffix("meta") + "data")) is None:
        raise ValueError(
            f"the archive holds {len(names)} SigMF descriptions, and one with its data is needed; unpack it"
        )
    meta = members[names[0]]
    text = decode(b"".join(FileBytes(path, start=meta.offset_data, size=min(meta.size, MAX_SETTINGS_BYTES))))
    return _read_pair(names[0], text, FileBytes(path, start=data.offset_data, size=data.size), options)


def _read_pair(name: str, text: str, blocks: FileBytes, options: SourceOptions) -> Source:
    try:
        return _read(json.loads(text), blocks, options)
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{name} is damaged ({error!r}); restore it") from error


def _read(meta: dict[str, Any], blocks: FileBytes, options: SourceOptions) -> Source:
    fields = meta["global"]
    ours = {key.removeprefix("lifesign:"): value for key, value in fields.items() if key.startswith("lifesign:")}
    if ours.get("version", 0) > FORMAT_VERSION:
        raise ValueError("the recording was written by a newer lifesign; upgrade to read it")
    kind, channels = ours.get("kind"), int(fields.get("core:num_channels", 1))
    stored = firmware_cfg.parse(ours["config"]) if "config" in ours else None
    stored = stored.on_board(options.board) if stored and options.board else stored
    config = stored or options.cfg
    if kind == "raw" and "geometry" in ours:
        geometry = stored_geometry.to_geometry(ours["geometry"])
        if stored and (options.board or "layout" not in ours["geometry"]):  # earlier releases stored none
            geometry = replace(geometry, layout=stored.geometry.layout, range_bias_m=stored.geometry.range_bias_m)
        return _read_frames(blocks, geometry, stored)
    if kind == "raw" and config:
        geometry = replace(config.geometry, bits=int(ours["bits"]), real=bool(ours["real"]))
        return _read_frames(blocks, geometry, config)
    if kind == "uart":
        return Source(uart_codec.reports(blocks, config), config=config, used_options=("board" if stored else "cfg",))
    if kind == "echo":
        axes = {name: np.asarray(value) for name, value in ours["axes"].items()}
        return Source(npz.to_signal(axes | {"iq": iq}) for iq in array_records(blocks, "<c8", (channels,)))
    if kind == "imu" and channels in (4, 7):
        rows = array_records(blocks, "<f8", (channels,))
        tracks = (ImuTrack(row[:, 0], row[:, 1:4], row[:, 4:] if channels == 7 else None).checked() for row in rows)
        return Source(tracks, used_options=("mounting",))
    captures = meta.get("captures") or [{}]
    if kind == "comb" and len(captures) == 1:
        periods, rate_hz = int(ours["frame_periods"]), float(ours["frame_rate_hz"])
        source = read_comb(blocks, blocks.size, Comb(**ours["comb"]), sample_format("cs16"), periods, rate_hz)
        return replace(source, used_options=("radio",) if options.comb == Comb(**ours["comb"]) else ())
    if fields.get("core:trailing_bytes") or any(capture.get("core:header_bytes") for capture in captures):
        raise ValueError("the data file holds headers besides its samples; export the samples alone")
    carrier_hz, rate_hz = captures[0].get("core:frequency"), fields.get("core:sample_rate")
    if not kind and not (options.comb or "comb" in ours or _may_be_a_comb(rate_hz)):
        gaps = gaps_in(captures, rate_hz or options.rate_hz or 0)
        return read_baseband(blocks, fields["core:datatype"], channels, gaps, rate_hz, carrier_hz, options)
    fitting = [name for name, form in SAMPLE_FORMATS.items() if form.sigmf_datatype == fields["core:datatype"]]
    if kind not in (None, "comb") or not fitting or channels != 1:
        needed = "one channel of ci16_le, ci8 or cf32_le"
        raise ValueError(f"the recording holds {channels} of {fields['core:datatype']}; a comb needs {needed}")
    stated = options.sample_format or ours.get("sample_format") or fitting[0]
    if stated not in fitting:
        raise ValueError(f"the recording says that it holds {fields['core:datatype']}; leave --sample-format out")
    comb = Comb(**ours["comb"]) if "comb" in ours else options.comb or Comb()
    comb = replace(comb, carrier_hz=carrier_hz or comb.carrier_hz, sample_rate_hz=rate_hz or comb.sample_rate_hz)
    is_open = options.radio and not options.sample_format and "sample_format" not in ours  # ci16_le may hold 12 bits
    form = format_of(b"".join(blocks.part(0, HEAD_BYTES)), comb, options, fitting) if is_open else sample_format(stated)
    source = read_bursts(captures, blocks, comb, form) or _read_stream(captures, blocks, comb, form, ours)
    return replace(source, used_options=COMB_OPTIONS)


def _read_stream(captures: Captures, blocks: FileBytes, comb: Comb, form: SampleFormat, ours: dict[str, Any]) -> Source:
    gaps = {at * form.sample_bytes: lost * form.sample_bytes for at, lost in gaps_in(captures, comb.rate_hz).items()}
    periods, rate_hz = int(ours.get("frame_periods", 0)), ours.get("frame_rate_hz", 0.0)
    size_bytes = blocks.size + sum(gaps.values())
    return read_comb(with_zeros(blocks, gaps) if gaps else blocks, size_bytes, comb, form, periods, rate_hz)


def _may_be_a_comb(rate_hz: float | None) -> bool:
    """Without more to go on, the default comb's rate means a comb, and any other a CW radar."""
    with contextlib.suppress(ValueError):
        return bool(rate_hz and Comb(sample_rate_hz=rate_hz))
    return False


def _read_frames(blocks: FileBytes, geometry: Geometry, config: Config | None) -> Source:
    from lifesign.kernels.word_order import unpacked_order  # the other kinds need no Numba

    order = unpacked_order(geometry.antennas, geometry.samples)
    records = array_records(blocks, "<i2", geometry.frame_shape, geometry.frame_period_s)
    frames = (
        Frames.from_wire(Wire(adc.reshape(len(adc), geometry.loops, -1), order), geometry, _has_data(adc))
        for adc in records
    )
    count = blocks.size // (2 * int(np.prod(geometry.frame_shape)))
    return Source(frames, count * geometry.frame_period_s, config=config, used_options=("board",) * bool(config))


def _has_data(adc: np.ndarray) -> np.ndarray:
    found = np.asarray(adc[:, 0, 0].any(axis=(1, 2)))
    found[~found] = adc[~found].any(axis=(1, 2, 3, 4))
    return found

"""SigMF recordings: NAME.sigmf-meta describes the samples in NAME.sigmf-data.

The description is complete before the first sample is written and never changes, so a recording that is cut off
anywhere still opens. For the same reason a frame that lost data is marked in the samples, by being all zeros.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lifesign import firmware_cfg
from lifesign.firmware_cfg import Config

from ...signals import Comb, CombFrames, Echo, Frames, ImuTrack, Report, Signal
from ..byte_stream import array_records, file_blocks
from ..options import Source, SourceOptions
from ..sdr.stream import read_comb
from ..ti import uart_codec
from . import npz
from .text import read_text

FORMAT_VERSION = 1


def pair(path: Path) -> tuple[Path, Path]:
    """The description and the data, from the name of either or their common stem."""
    stem = path.with_suffix("") if path.suffix.lower() in (".sigmf", ".sigmf-meta", ".sigmf-data") else path
    return Path(f"{stem}.sigmf-meta"), Path(f"{stem}.sigmf-data")


def describe(first: Signal, config: Config | None) -> bytes:
    ours: dict[str, Any] = {"config": config.text} if config and first.kind in ("raw", "uart") else {}
    carrier_hz, channels = None, 1
    if isinstance(first, Frames):
        datatype, rate_hz, carrier_hz = "ci16_le", first.geometry.sample_rate_hz, first.geometry.carrier_hz
        ours |= {
            "frame_shape": first.geometry.frame_shape[:3],
            "bits": first.geometry.bits,
            "real": first.geometry.real,
        }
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
        raise ValueError("a spectrogram has no samples for SigMF; give a name that ends in .npz")
    core = {"version": "1.2.0", "datatype": datatype, "num_channels": channels, "recorder": "lifesign"}
    core["extensions"] = [{"name": "lifesign", "version": f"{FORMAT_VERSION}.0.0", "optional": True}]
    fields = {f"core:{name}": value for name, value in (core | {"sample_rate": rate_hz}).items() if value}
    fields |= {
        f"lifesign:{key}": value for key, value in ({"version": FORMAT_VERSION, "kind": first.kind} | ours).items()
    }
    capture = {"core:sample_start": 0} | ({"core:frequency": carrier_hz} if carrier_hz else {})
    return json.dumps({"global": fields, "captures": [capture], "annotations": []}, indent=2).encode()


def encode(chunk: Signal) -> bytes:
    if isinstance(chunk, Frames):
        return (chunk.adc if chunk.whole.all() else chunk.adc * chunk.whole[:, None, None, None, None]).tobytes()
    if isinstance(chunk, CombFrames):
        return chunk.adc.tobytes()
    if isinstance(chunk, Report):
        return chunk.packet
    if isinstance(chunk, Echo):
        return chunk.iq.astype("<c8").tobytes()
    assert isinstance(chunk, ImuTrack)
    return np.column_stack([chunk.time_s, chunk.acc, *([] if chunk.gyro is None else [chunk.gyro])]).tobytes()


def read_sigmf(path: Path, options: SourceOptions) -> Source:
    meta, data = pair(path)
    text, size_bytes = read_text(meta), data.stat().st_size
    try:
        return _read(json.loads(text), file_blocks(data), size_bytes, options)
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{meta.name} is damaged ({error!r}); restore it") from error


def _read(meta: dict[str, Any], blocks: Iterator[bytes], size_bytes: int, options: SourceOptions) -> Source:
    fields = meta["global"]
    ours = {key.removeprefix("lifesign:"): value for key, value in fields.items() if key.startswith("lifesign:")}
    if ours.get("version", 0) > FORMAT_VERSION:
        raise ValueError("the recording was written by a newer lifesign; upgrade to read it")
    kind, channels = ours.get("kind"), int(fields.get("core:num_channels", 1))
    config = firmware_cfg.parse(ours["config"]) if "config" in ours else options.cfg
    if kind == "raw" and config:
        geometry = replace(config.geometry, bits=int(ours["bits"]), real=bool(ours["real"]))
        frames = (Frames(adc, geometry, _has_data(adc)) for adc in array_records(blocks, "<i2", geometry.frame_shape))
        return Source(
            frames, size_bytes // (2 * int(np.prod(geometry.frame_shape))) * geometry.frame_period_s, config=config
        )
    if kind == "uart":
        return Source(uart_codec.reports(blocks, config.geometry if config else None), config=config)
    if kind == "echo":
        axes = {name: np.asarray(value) for name, value in ours["axes"].items()}
        return Source(npz.to_signal(axes | {"iq": iq}) for iq in array_records(blocks, "<c8", (channels,)))
    if kind == "imu" and channels in (4, 7):
        rows = array_records(blocks, "<f8", (channels,))
        return Source(ImuTrack(row[:, 0], row[:, 1:4], row[:, 4:] if channels == 7 else None).checked() for row in rows)
    if kind == "comb":
        return read_comb(
            blocks, size_bytes, Comb(**ours["comb"]), int(ours["frame_periods"]), float(ours["frame_rate_hz"])
        )
    if kind or fields["core:datatype"] != "ci16_le" or channels != 1:
        raise ValueError(f"the recording holds {fields['core:datatype']}; a comb needs one channel of ci16_le")
    comb = options.comb or Comb()
    carrier_hz = (meta.get("captures") or [{}])[0].get("core:frequency") or comb.carrier_hz
    comb = replace(comb, carrier_hz=carrier_hz, sample_rate_hz=fields.get("core:sample_rate") or comb.sample_rate_hz)
    return read_comb(blocks, size_bytes, comb)


def _has_data(adc: np.ndarray) -> np.ndarray:
    found = np.asarray(adc[:, 0, 0].any(axis=(1, 2)))
    found[~found] = adc[~found].any(axis=(1, 2, 3, 4))
    return found

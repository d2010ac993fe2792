"""A CW radar's I and Q, from a table or from an SDR's baseband."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ...dsp.slowing import decimated
from ...signals import Echo, sampling_of
from ..byte_stream import FileBytes, array_records, with_zeros
from ..options import Source, SourceOptions, one_chunk
from ..tables.clock import find_clock, times_s
from ..tables.names import families, iq_columns
from ..tables.table import Table

OPTIONS = ("carrier_hz", "iq_order")
_FASTEST_MPS, _LEAST_RATE_HZ = 10.0, 2000.0
_HIGHEST_CARRIER_HZ = 77e9  # taken where it is not known, so that no motion is lost
_FASTEST_TABLE_HZ = 200e3
_MOST_LOST_RATIO = 10  # to the samples that are there
_MOST_SLOWED, _MOST_CHANNELS = 200, 4096
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


def slowing_factor(rate_hz: float, carrier_hz: float | None) -> int:
    needed_hz = max(_LEAST_RATE_HZ, 4 * _FASTEST_MPS * (carrier_hz or _HIGHEST_CARRIER_HZ) / LIGHT_MPS)
    return int(rate_hz / needed_hz)


def mixer_iq(channels: np.ndarray, options: SourceOptions) -> np.ndarray:
    """From (time, one or two real channels). A mixer's phase falls as the target recedes, and an Echo's grows."""
    channels = channels[:, ::-1] if options.iq_order == "qi" else channels
    is_iq = not np.array_equal(channels[:, 0], channels[:, -1])
    return (channels[:, 0] - 1j * channels[:, -1] * is_iq).astype(np.complex64)


def on_a_grid(time_s: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, float]:
    """With NaN where samples were lost; and the rate."""
    step_s, lost = sampling_of(time_s)
    if not step_s > 0 or (np.diff(time_s) < 0).any() or lost.sum() > _MOST_LOST_RATIO * len(rows):
        raise ValueError("time stands still, runs backwards or leaps; split the recording there, or give --sample-rate")
    places = np.r_[0, np.cumsum(lost + 1)]
    even = np.full((places[-1] + 1, *rows.shape[1:]), np.nan, np.complex64)
    even[places] = rows
    return even, 1 / step_s


def as_told(echo: Echo, options: SourceOptions) -> Echo:
    """What the user states counts before what the file does."""
    first_m, step_m = options.range_axis or (0, 0)
    range_m = first_m + step_m * np.arange(echo.iq.shape[1]) if step_m else echo.range_m
    return replace(
        echo, rate_hz=options.rate_hz or echo.rate_hz, range_m=range_m, carrier_hz=options.carrier_hz or echo.carrier_hz
    )


def cw_columns(table: Table, options: SourceOptions) -> list[int] | None:
    """Those of I and Q, if the table is a CW radar's."""
    if "i" in table.named:
        return table.named["i"] + table.named.get("q", [])
    if set(table.named) - {"time"} or families(table.headings, "xyz"):
        return None
    width = len(table.headings)
    is_bare_pair = not table.has_header and (width == 2 or (width == 3 and options.carrier_hz))
    return [width - 2, width - 1] if is_bare_pair else iq_columns(table.headings)


def read_cw_table(table: Table, columns: list[int], options: SourceOptions) -> Source:
    clock = find_clock(table, options, _FASTEST_TABLE_HZ)
    if clock.column in columns:
        raise ValueError("the first column rises like a time; name the columns, as in --columns time=1,i=2")
    values = table.read(columns + ([] if clock.column is None else [clock.column]))
    time_s, channels = times_s(clock, table, values), np.stack([values[column] for column in columns], 1)
    is_known = np.isfinite(time_s)
    iq, rate_hz = on_a_grid(time_s[is_known], mixer_iq(channels[is_known], options)[:, None])
    others = [heading.text for at, heading in enumerate(table.headings) if at not in (*columns, clock.column)]
    notes = {"time_from": clock.words, "iq_from": table.texts(columns), "passed_over": others}
    return one_chunk(Echo(iq, rate_hz, None, options.carrier_hz), (*OPTIONS, "rate_hz", "time_unit", "columns"), notes)


def read_baseband(
    data: FileBytes,
    datatype: str,
    channels: int,
    gaps: dict[int, int],
    stated_hz: float | None,
    stated_carrier_hz: float | None,
    options: SourceOptions,
) -> Source:
    """Of any SigMF datatype. Two real channels are I and Q; other channels are kept side by side."""
    if not (form := _DATATYPE.fullmatch(datatype)) or not 0 < channels <= _MOST_CHANNELS:
        raise ValueError(f"{channels} channels of {datatype!r} are not SigMF; correct the description")
    rate_hz, carrier_hz = options.rate_hz or stated_hz, options.carrier_hz or stated_carrier_hz or None
    if not rate_hz or not 1e-3 < rate_hz < 1e10 or not 0 < (carrier_hz or 1) < 1e13:
        raise ValueError("the recording states no possible sample rate or carrier; give --sample-rate and --carrier")
    dtype = np.dtype(f"{'>' if form[3] == 'b' else '<'}{form[2][0]}{int(form[2][1:]) // 8}")
    shape = (1, 2) if form[1] == "r" and channels == 2 else (channels, 2 if form[1] == "c" else 1)
    sample_bytes = dtype.itemsize * shape[0] * shape[1]
    blocks = with_zeros(data, {at * sample_bytes: lost * sample_bytes for at, lost in gaps.items()})
    factor = max(1, slowing_factor(rate_hz, carrier_hz))

    def pieces() -> Iterator[np.ndarray]:
        passed = 0
        for words in array_records(blocks, dtype.str, shape):
            with np.errstate(all="ignore"):
                values = words.astype(float) - (2.0 ** (8 * dtype.itemsize - 1) if dtype.kind == "u" else 0)
            values[~(np.abs(values) < 1e15)] = np.nan
            iq = mixer_iq(values.reshape(-1, shape[1]), options).reshape(len(words), -1)
            if gaps:
                iq[~words.any((1, 2))] = np.nan
            if not passed and factor > 1:
                _refuse_off_centre(iq[:, 0], rate_hz, factor)
            passed += len(iq)
            yield iq

    duration_s = (data.size // sample_bytes + sum(gaps.values())) / rate_hz
    return Source(as_echoes(pieces(), rate_hz, carrier_hz), duration_s, used_options=(*OPTIONS, "rate_hz"))


def as_echoes(stream: Iterator[np.ndarray], rate_hz: float, carrier_hz: float | None) -> Iterator[Echo]:
    """From (time, channels), and no faster than a person's Doppler needs."""
    while (step := min(slowing_factor(rate_hz, carrier_hz), _MOST_SLOWED)) > 1:
        stream, rate_hz = decimated(stream, step), rate_hz / step
    return (Echo(iq.astype(np.complex64), rate_hz, None, carrier_hz) for iq in stream if len(iq))


def _refuse_off_centre(iq: np.ndarray, rate_hz: float, factor: int) -> None:
    """Slowing it down would filter such a signal away, and leave what looks like an empty scene."""
    strongest_hz = np.fft.fftfreq(len(iq), 1 / rate_hz)[np.abs(np.fft.fft(np.nan_to_num(iq))).argmax()]
    if abs(strongest_hz) > rate_hz / factor / 2:
        raise ValueError(
            f"the strongest tone is {strongest_hz:.4g} Hz off the centre; for a CW radar shift it to 0 Hz, "
            "and for a comb give --radio, or --comb with its --tones and --bandwidth"
        )

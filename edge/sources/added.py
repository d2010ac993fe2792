"""A source from another package. Whatever it gets wrong becomes one line, before a job or a recording meets it."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib.metadata import EntryPoint
from typing import Any

import numpy as np

from ..signals import Cloud, Echo, Frames, ImuTrack, Signal, Spectrogram
from .files import npz, stored_geometry
from .options import Source, SourceOptions


def opener_from(entry: EntryPoint) -> Callable[[str, SourceOptions], contextlib.AbstractContextManager[Source]]:
    try:
        driver = entry.load()
    except Exception as error:  # another package's import can fail in any way
        cause = f"{entry.value}, which reads {entry.name}, cannot be loaded ({error!r})"
        raise ValueError(f"{cause}; install its package again") from error

    @contextlib.contextmanager
    def open_checked(name: str, options: SourceOptions) -> Iterator[Source]:
        with contextlib.ExitStack() as stack:
            with _blamed_on(entry):
                source = driver(name, options)
                if isinstance(source, contextlib.AbstractContextManager):
                    source = stack.enter_context(source)
            if not isinstance(source, Source):
                raise ValueError(f"{entry.value} gave a {type(source).__name__}; mend it to return a Source")
            stack.callback(getattr(source.chunks, "close", lambda: None))
            yield replace(source, chunks=_checked_stream(source.chunks, entry))

    return open_checked


@contextlib.contextmanager
def _blamed_on(entry: EntryPoint) -> Iterator[None]:
    """A vendor's library raises errors of its own when a device fails, so any such counts as a device's fault."""
    try:
        yield
    except (OSError, ValueError, MemoryError):
        raise
    except Exception as error:
        raise OSError(f"{entry.value} failed ({error!r}); LIFESIGN_DEBUG=1 shows where") from error


def _checked_stream(chunks: Iterable[Any], entry: EntryPoint) -> Iterator[Signal]:
    layouts = set()
    with _blamed_on(entry):
        for chunk in chunks:
            try:
                checked = _checked(chunk)
                layouts.add(_layout(checked))
                if len(layouts) > 1:
                    raise ValueError("its type, geometry, rate or axes differ from the first chunk's")
            except ValueError as error:
                raise ValueError(f"{entry.value} gave a wrong chunk: {error}; mend that driver") from error
            yield checked


def _checked(chunk: Any) -> Signal:
    if not isinstance(chunk, Signal):
        raise ValueError(f"{type(chunk).__name__} is no signal type, such as Frames or Echo")
    if isinstance(chunk, Frames):
        return _checked_frames(chunk)
    if isinstance(chunk, Cloud):
        return _checked_cloud(chunk)
    if isinstance(chunk, Echo | Spectrogram | ImuTrack) and chunk.duration_s:
        return npz.to_signal(npz.to_arrays(chunk))
    return chunk


def _checked_frames(frames: Frames) -> Frames:
    geometry = stored_geometry.to_geometry(vars(frames.geometry))
    adc, whole = np.asarray(frames.adc), np.asarray(frames.whole, bool)
    if (adc.dtype, adc.shape[1:]) != (np.int16, geometry.frame_shape):
        wanted = ", ".join(map(str, geometry.frame_shape))
        raise ValueError(f"adc is {adc.dtype} {adc.shape}, and its geometry asks for int16 (frames, {wanted})")
    if whole.shape != adc.shape[:1]:
        raise ValueError(f"whole has the shape {whole.shape}, and there are {len(adc)} frames")
    return Frames(adc, geometry, whole)


def _checked_cloud(cloud: Cloud) -> Cloud:
    xyz_m, velocity_mps, strength = (
        np.asarray(each, float) for each in (cloud.xyz_m, cloud.velocity_mps, cloud.strength)
    )
    if xyz_m.shape[1:] != (3,) or not xyz_m.shape[:1] == velocity_mps.shape == strength.shape:
        raise ValueError("a cloud's xyz_m must be (points, 3), and its velocity_mps and strength (points,)")
    if cloud.axes not in ("xyz", "xy", "yz", "y") or not cloud.duration_s > 0:
        raise ValueError("a cloud's axes must be xyz, xy, yz or y, and its duration_s above 0")
    return replace(cloud, xyz_m=xyz_m, velocity_mps=velocity_mps, strength=strength)


def _layout(chunk: Signal) -> tuple[Any, ...]:
    """What a job and a recording take from the first chunk alone."""
    if isinstance(chunk, Frames):
        return chunk.kind, chunk.geometry
    if isinstance(chunk, Echo):
        return chunk.kind, chunk.rate_hz, chunk.iq.shape[1:]
    if isinstance(chunk, Cloud):
        return chunk.kind, chunk.axes
    if isinstance(chunk, ImuTrack):
        return chunk.kind, chunk.gyro is None
    return (chunk.kind,)

"""heart."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.words import heart_words

from ..output import complain
from .shared.help import COMB, IMU, Sectioned
from .shared.judging import judge_each
from .shared.options import FILE, answer_options, example, sources_argument, track_option
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.heart import HeartResult
    from lifesign.edge.sources import Source, SourceOptions


@click.command(cls=Sectioned, hides=(*COMB, *IMU), epilog=example("heart sim://heart --plot heart.png --wav heart.wav"))
@sources_argument
@click.option("--wav", type=FILE, help="Save the heart sound of one source.")
@track_option
@answer_options
@source_options
def heart(sources: tuple[str, ...], wav: Path | None, track: int | None, reading: SourceOptions, **answer: Any) -> None:
    """Heart rate from heart sounds.

    It needs 10 s of someone standing still at about 50 cm, and 200 echoes a second, as from a heart-sound or door
    preset.
    """
    from lifesign.edge.store.writing import refuse_existing

    from ..plots.heart import draw

    if wav and len(sources) > 1:
        raise ValueError("--wav saves one sound; give one source")
    refuse_existing(*[wav] if wav else [], overwrite=answer["force"])

    def job(source: Source) -> HeartResult:
        from lifesign.edge.heart import listen

        result = listen(source, track)
        if wav and result.evidence:
            _save_sound(wav, result.evidence.sound, result.evidence.rate_hz)
        elif wav:
            complain(f"there is no sound to save as {wav}")
        return result

    judge_each(sources, reading, job, heart_words, draw, live_s=10, **answer)


def _save_sound(path: Path, sound: Any, rate_hz: float) -> None:
    from scipy import signal
    from scipy.io import wavfile

    audio = signal.resample(sound, round(len(sound) * 8000 / rate_hz))  # players refuse 200 Hz
    wavfile.write(path, 8000, (audio * 30000 / (abs(audio).max() + 1e-30)).astype("int16"))

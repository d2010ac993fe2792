"""From whatever a source gives to what a job takes, through the fixed-point kernels."""

from .echo import echoes
from .points.finding import clouds
from .spectrogram import spectrograms, whole_spectrogram

__all__ = ["clouds", "echoes", "spectrograms", "whole_spectrogram"]

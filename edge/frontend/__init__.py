"""From whatever a source gives to what a job takes, through the fixed-point kernels."""

from .echo import echoes

__all__ = ["echoes"]

"""How does someone walk?"""

from .analysis import GaitResult, analyse
from .signature import gait_signatures as gait_signatures

__all__ = ["GaitResult", "analyse"]

"""How does someone walk?"""

from .analysis import GaitResult, analyse
from .signature import SIGNATURE_VELOCITY_MPS as SIGNATURE_VELOCITY_MPS
from .signature import gait_signatures as gait_signatures
from .walk import last_approach

__all__ = ["GaitResult", "analyse", "last_approach"]

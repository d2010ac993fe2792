"""How does someone walk?"""

from .analysis import GaitResult, analyse

__all__ = ["GaitResult", "analyse"]

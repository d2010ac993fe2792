"""Is someone breathing?"""

from .detector import detect
from .paper import detect_by_paper
from .result import LifeResult, Person

__all__ = ["LifeResult", "Person", "detect", "detect_by_paper"]

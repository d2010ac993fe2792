"""Is someone breathing?"""

from .detector import detect
from .result import LifeResult, Person

__all__ = ["LifeResult", "Person", "detect"]

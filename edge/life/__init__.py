"""Is someone breathing?"""

from .detector import detect, latest_verdict, verdicts
from .paper import detect_by_paper
from .result import LifeResult, Person, Reach
from .schedule import LONGEST_S
from .settings import Settings

__all__ = [
    "LONGEST_S",
    "LifeResult",
    "Person",
    "Reach",
    "Settings",
    "detect",
    "detect_by_paper",
    "latest_verdict",
    "verdicts",
]

"""Who is this? A gallery of enrolled people, and the decision by gait, heart sound or chest vibration."""

from .deciding import Identity, Recogniser, Verification
from .gallery import Gallery
from .sample import Sample, UnusableError, samples_of

__all__ = ["Gallery", "Identity", "Recogniser", "Sample", "UnusableError", "Verification", "samples_of"]

"""Who is this? A gallery of enrolled people, and the decision by gait, heart sound or chest vibration."""

from .advice import BY_COMMAND as BY_COMMAND
from .advice import ENOUGH_BACKGROUND as ENOUGH_BACKGROUND
from .advice import ENOUGH_VISITS as ENOUGH_VISITS
from .advice import advice_on as advice_on
from .advice import promise as promise
from .advice import upgrade_advice as upgrade_advice
from .deciding import UNSURE as UNSURE
from .deciding import Evidence as Evidence
from .deciding import Identity, Recogniser, Verification
from .gallery import Gallery
from .gallery import checked_name as checked_name
from .gallery import same_name as same_name
from .sample import Sample, UnusableError, samples_of
from .sample import radar_of as radar_of

__all__ = ["Gallery", "Identity", "Recogniser", "Sample", "UnusableError", "Verification", "samples_of"]

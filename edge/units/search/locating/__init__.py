"""Where to dig: from the spots of a survey to people, each with a place and a radius."""

from .people import Located, Place, locate

__all__ = ["Located", "Place", "locate"]

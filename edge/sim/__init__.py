"""Scenes with known answers, and stand-ins for the devices."""

from .scenes import SCENES, Simulation, simulate

__all__ = ["SCENES", "Simulation", "simulate"]

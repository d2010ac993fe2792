"""Piles of rubble, drawn from the world."""

"""Rhythms: finding them, and measuring them."""

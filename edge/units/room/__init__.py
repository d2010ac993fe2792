"""A unit that reports presence, breathing and falls."""

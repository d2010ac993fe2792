"""Watching any source: pictures, health and the current answer, for aiming a radar and trying a configuration."""

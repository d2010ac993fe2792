"""Measuring the tracker, and the falls that it confirms. It has nothing to train."""

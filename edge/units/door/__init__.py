"""The unit at the door."""

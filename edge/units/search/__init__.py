"""The unit on the drone."""

"""The link to the autopilot: where the drone is, whether it is still, and what its pilot is told."""

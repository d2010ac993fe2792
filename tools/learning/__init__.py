"""Training and evaluation. Each task is a module with `METHODS`, `train` and `evaluate`."""

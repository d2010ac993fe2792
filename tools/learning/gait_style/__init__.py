"""Training and evaluating the classifier of gait styles."""

"""Training and evaluating identity by gait and by heart sound."""

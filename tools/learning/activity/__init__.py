"""Training and evaluating the network for activities and falls."""

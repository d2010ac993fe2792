"""Training and evaluating the network for a chest IMU's posture."""

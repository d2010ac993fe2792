"""Training and evaluating the verification of a chest IMU's wearer."""

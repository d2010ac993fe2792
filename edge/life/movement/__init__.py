"""Whatever else noise and drift do not explain."""

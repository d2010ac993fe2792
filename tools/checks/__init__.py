"""What `doctor` and `info` find out about a machine, a unit or a source."""

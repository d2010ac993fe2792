"""Stand-ins for the devices, on pseudo-terminals and loopback."""

"""What a door and a room share: the unit file, the radars, the log, the broker and the list of events."""

"""The formats of radars that lifesign reads from files, and does not run."""

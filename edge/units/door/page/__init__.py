"""The page for fitting a door and enrolling at it."""

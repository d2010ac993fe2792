"""Writing firmware to a radar."""

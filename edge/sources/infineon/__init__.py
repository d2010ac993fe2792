"""Infineon's BGT60TR13C: live over SPI, and its recordings."""

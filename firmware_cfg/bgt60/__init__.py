"""Infineon's BGT60TR13C, which has no firmware: a configuration is a list of registers."""

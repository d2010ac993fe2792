"""Recognising a file, and the formats that belong to no one device."""

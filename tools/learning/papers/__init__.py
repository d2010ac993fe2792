"""The papers' methods as they are published, to compare ours with."""

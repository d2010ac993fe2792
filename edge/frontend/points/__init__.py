"""Detected points: from raw frames by the kernel, and from range bins by how they stir."""

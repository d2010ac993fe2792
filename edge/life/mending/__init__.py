"""From an echo to a scene: what is broken is left out, and gaps and glitches are mended."""

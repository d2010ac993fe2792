"""From an SDR's samples of a comb to an echo."""

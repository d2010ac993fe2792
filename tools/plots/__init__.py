"""One module for each figure. Its `draw` says whether there was anything to draw. Only `canvas` imports matplotlib."""

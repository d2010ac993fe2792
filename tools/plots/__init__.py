"""Pictures of results. Only the drawing modules import matplotlib."""

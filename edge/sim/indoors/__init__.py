"""People in a room: joints that act out a story, and what a radar on the wall receives of them."""

"""The things that move, each with its motion, its place and its cause."""

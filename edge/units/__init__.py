"""The long-running search and door loops, and their outputs."""

"""The long-running loops, and their outputs."""

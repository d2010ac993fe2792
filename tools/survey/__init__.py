"""A survey as tables, and on trial."""

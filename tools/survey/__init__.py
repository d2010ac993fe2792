"""A survey in words, as files, and on trial."""

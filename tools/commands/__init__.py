"""One module for each group of commands. They import the heavy libraries late, so that --help starts at once."""

"""The command line: flashing, profiling, training, evaluation and plots."""

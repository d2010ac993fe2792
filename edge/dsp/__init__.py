"""General mathematics, with no job in it.

The DCT, running mean, median, softmax and log-sum are SciPy's too, but importing those adds 0.4 s to a command.
"""

"""The gait-id task."""

from functools import partial

from . import task

METHODS, COLUMNS = task.METHODS, task.COLUMNS
train, evaluate = partial(task.train, "gait"), partial(task.evaluate, "gait")

"""The heart-id task."""

from functools import partial

from . import task

METHODS, COLUMNS = task.METHODS[:4], task.COLUMNS
train, evaluate = partial(task.train, "heart"), partial(task.evaluate, "heart")

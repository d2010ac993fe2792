"""The gait-id task."""

from functools import partial

from . import radar_id

METHODS, COLUMNS = radar_id.METHODS, radar_id.COLUMNS
train, evaluate = partial(radar_id.train, "gait"), partial(radar_id.evaluate, "gait")

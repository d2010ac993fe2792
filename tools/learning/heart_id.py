"""The heart-id task."""

from functools import partial

from . import radar_id

METHODS, COLUMNS = radar_id.METHODS[:3], radar_id.COLUMNS
train, evaluate = partial(radar_id.train, "heart"), partial(radar_id.evaluate, "heart")

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lifesign.tools.plots.panels import heat


@pytest.mark.parametrize("range_m", [[1, 1.5, 2, 2.5, 3, 8, 30], [0.5, 1.5, 2.5, 3.5], [0.01, 0.1, 2.5, 2.6, 4], [2.5]])
@pytest.mark.parametrize("is_across", [True, False])
def test_a_heat_map_puts_a_person_at_their_range(range_m, is_across):
    range_m, time_s = np.array(range_m, float), np.arange(3.0)
    level_db = np.where(range_m == 2.5, 7.0, -90.0)[:, None].repeat(3, 1)
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.subplots()
    heat(axes, *((range_m, time_s, level_db.T) if is_across else (time_s, range_m, level_db)))
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]

    def is_bright(at_m):
        column, row = axes.transData.transform((at_m, 1) if is_across else (1, at_m)).astype(int)
        return tuple(pixels[row, column]) == axes.images[0].to_rgba(0.0, bytes=True)

    assert [is_bright(at_m) for at_m in range_m[1:] if len(range_m) > 1] == (range_m[1:] == 2.5).tolist()
    assert is_bright(2.5)
    assert axes.images[0].colorbar.ax.get_ylim() == (-40, 0)

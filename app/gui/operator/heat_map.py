"""A grid's electrodes, each coloured by its recent RMS."""

import numpy as np
from pyqtgraph import colormap
from PySide6.QtCore import QRect
from PySide6.QtGui import QColor, QPainter, QPaintEvent

from ....dsp.streams import Grid
from ...engine.feed import Feed
from ...figures import number
from .. import theme
from ..models.axis import round_up
from ..painting import CENTRE, LEFT, Canvas, draw_text

RMS_WINDOW_S = 0.25

_SHADES = 32
_TITLE_HEIGHT, _LEGEND_WIDTH = 22, 78


class HeatMap(Canvas):
    """The scale holds the strongest activity so far, so that rest looks like rest. A gap is crossed out."""

    def __init__(self, feed: Feed, grid: Grid) -> None:
        super().__init__()
        self.setMinimumSize(170, 130)
        self.rms = np.full(len(feed.stream.channels), np.nan)
        self._feed = feed
        self._grid = grid
        self._members = grid.channel_indices()
        self._gains = np.array(
            [abs(c.calibration.scale) if c.calibration else 1.0 for c in feed.stream.channels]
        )
        self._full = 0.0
        viridis = colormap.get("viridis")
        assert viridis is not None
        self._shades = [QColor(*rgb) for rgb in np.asarray(viridis.getLookupTable(nPts=_SHADES)).tolist()]

    def advance(self) -> None:
        ring = self._feed.ring
        raw = ring.read(ring.written - self._feed.stream.sample_at(RMS_WINDOW_S), ring.written).samples
        if len(raw) < 2:
            return
        self.rms = raw.std(axis=0) * self._gains
        # A few bad electrodes must not set the scale.
        strong = float(np.percentile(np.nan_to_num(self.rms[self._members]), 90))
        if strong > self._full:
            # A recording begins at rest, which belongs at the dark end of the scale.
            self._full = round_up(strong if self._full else 5 * strong)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        columns = self._grid.columns
        height = (self.height() - _TITLE_HEIGHT - 6) // len(columns[0])
        width = min(2 * height, (self.width() - _LEGEND_WIDTH - 12) // len(columns))
        shades = np.clip(self.rms / (self._full or 1), 0, 1) * (_SHADES - 1)
        unit = self._feed.stream.channels[self._members[0]].unit
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.GROUND)
            title = f"{self._grid.code} RMS [{unit}]"
            draw_text(painter, QRect(6, 0, self.width() - 8, _TITLE_HEIGHT), title, theme.TEXT, 12, LEFT)
            for across, column in enumerate(columns):
                for down, channel in enumerate(column):
                    cell = QRect(6 + across * width, _TITLE_HEIGHT + down * height, width - 1, height - 1)
                    if channel is not None and np.isfinite(shades[channel]):
                        painter.fillRect(cell, self._shades[int(shades[channel])])
                    elif channel is not None:
                        draw_text(painter, cell, "×", theme.MUTED, height, CENTRE)
            self._paint_legend(
                painter, QRect(16 + len(columns) * width, _TITLE_HEIGHT, 10, height * len(columns[0]))
            )

    def _paint_legend(self, painter: QPainter, box: QRect) -> None:
        for index, shade in enumerate(reversed(self._shades)):
            top = box.top() + index * box.height() // _SHADES
            painter.fillRect(box.left(), top, box.width(), box.height() // _SHADES + 1, shade)
        for text, top in ((number(self._full), box.top()), ("0", box.bottom() - 14)):
            draw_text(
                painter, QRect(box.right() + 5, top, _LEGEND_WIDTH - 22, 14), text, theme.MUTED, 11, LEFT
            )

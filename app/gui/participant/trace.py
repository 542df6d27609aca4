"""The force as a line: sweeping over a still target, or standing while the target scrolls past."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRect
from PySide6.QtGui import QColor, QPainter, QPaintEvent

from ....dsp.columns import Columns
from ....dsp.streams import Floats
from ....protocols.entry import Feedback
from .. import theme
from ..models.scene import Display
from ..models.true_scale import fitted, margins
from ..painting import fill_columns, thicken
from .feedback import FeedbackView

SCROLL_WINDOW_S = 6.0
_NOW_SHARE_OF_WIDTH = 0.4


class TraceView(FeedbackView):
    """Only the strip round the newest sample is drawn per frame; a scroll moves the rest as pixels."""

    def __init__(self) -> None:
        super().__init__()
        self._plot = QRect()
        self._columns = Columns(0, 1, 1)
        self._origin = 0
        self._samples_per_column = 1.0
        self._left_column = 0
        # The rows that hold more than ground and rules. A scroll need move no others.
        self._inked = QRect()
        self._newest_value = math.nan

    @property
    def _pen_radius(self) -> float:
        return max(1.0, self.height() / 230)

    @property
    def _head_radius(self) -> int:
        return math.ceil(2.4 * self._pen_radius)

    def _start_over(self, display: Display) -> None:
        left, top, right, bottom = margins(self.height())
        room = self.rect().adjusted(left, top, -right, -bottom)
        self._plot = QRect(
            0, 0, fitted(display.size.width, room.width()), fitted(display.size.height, room.height())
        )
        self._plot.translate(
            left + (room.width() - self._plot.width()) // 2, top + (room.height() - self._plot.height()) // 2
        )
        self._inked = QRect()
        width = max(1, self._plot.width())
        if display.feedback is Feedback.STILL and display.target:
            self._origin, window_s = round(display.start_s * display.rate_hz), display.target.duration_s
        else:
            self._origin, window_s = 0, width / display.size.per_s if display.size.per_s else SCROLL_WINDOW_S
        self._samples_per_column = window_s * display.rate_hz / width
        self._columns = Columns(self._origin, self._samples_per_column, width + 4 * self._head_radius)
        self._newest_value = math.nan
        self._take(display, self._samples - round(window_s * display.rate_hz))

    def _advance(self, display: Display, before: int) -> None:
        head_before, left_before = self._columns.newest, self._left_column
        self._take(display, before - 1)
        if shift := self._left_column - left_before:
            self.scroll(-shift, 0, self._inked)
            self.update(self._strip(max(self._plot.left(), self._plot.right() - shift), self._plot.right()))
        reach = self._head_radius + 2
        self.repaint(self._strip(self._x(head_before) - reach, self._x(max(0, self._columns.newest)) + reach))

    def _fill(self, painter: QPainter, left: int, outline: tuple[Floats, Floats], colour: QColor) -> None:
        top, bottom = np.fmin.reduce(outline[0]), np.fmax.reduce(outline[1])
        if math.isfinite(top + bottom):
            fill_columns(painter, left, *outline, colour)
            reach = self._head_radius + 2
            self._inked |= QRect(
                self._plot.left(), int(top) - reach, self._plot.width(), int(bottom - top) + 2 * reach + 1
            )

    def _take(self, display: Display, start: int) -> None:
        start = max(start, self._origin)
        values = display.shown(start, self._samples)
        self._columns.add(start, values)
        if len(values):
            self._newest_value = float(values[-1])
        is_scrolling = display.feedback is Feedback.SCROLLING
        now = round(_NOW_SHARE_OF_WIDTH * self._plot.width())
        self._left_column = self._columns.newest - now if is_scrolling else 0

    def _x(self, column: int) -> int:
        return self._plot.left() + column - self._left_column

    def _strip(self, left: int, right: int) -> QRect:
        return QRect(left, 0, right - left + 1, self.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), theme.GROUND)
            if (display := self.display) is None:
                return
            if event.rect().left() < self._plot.left():
                self._paint_scale(painter, display, self._plot)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            whole = self._strip(self._plot.left(), self._plot.right())
            for box in event.region():  # pyright: ignore[reportGeneralTypeIssues]
                if not (strip := box.intersected(whole)).isEmpty():
                    painter.setClipRect(strip)
                    self._paint_strip(painter, display, strip)
        self.samples_painted = self._samples

    def _paint_strip(self, painter: QPainter, display: Display, strip: QRect) -> None:
        axis, ends = display.axis, (self._plot.top(), self._plot.bottom())
        rules = [(tick, theme.RULE, 1) for tick in axis.ticks(6)]
        if display.best is not None:
            rules.append((display.best, theme.SKY, math.ceil(self._pen_radius)))
        for level, colour, height in rules:
            painter.fillRect(strip.left(), round(axis.pixel(level, *ends)), strip.width(), height, colour)

        # Columns beyond the strip reach into it through the width of the pen.
        left = strip.left() - self._head_radius
        first = left - self._x(0)
        stop = first + strip.width() + 2 * self._head_radius
        if display.target and display.target.times_s:
            borders = self._origin + np.arange(first, stop + 1) * self._samples_per_column
            lows, highs = display.target.extremes(borders / display.rate_hz - display.start_s)
            for margin, radius, colour in ((1, 1, theme.BAND), (0, 0.4, theme.SKY)):
                outline = (
                    axis.pixels(highs + margin * display.reach(highs), *ends),
                    axis.pixels(lows - margin * display.reach(lows), *ends),
                )
                self._fill(painter, left, thicken(*outline, max(0.6, radius * self._pen_radius)), colour)

        lows, highs = self._columns.read(first, stop)
        outline = thicken(axis.pixels(highs, *ends), axis.pixels(lows, *ends), self._pen_radius)
        self._fill(painter, left, outline, theme.ORANGE)
        if math.isfinite(self._newest_value):
            painter.setBrush(theme.TEXT)
            head = QPointF(self._x(self._columns.newest) + 0.5, axis.pixel(self._newest_value, *ends))
            painter.drawEllipse(head, self._head_radius, self._head_radius)

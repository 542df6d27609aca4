"""Draws signals as filled outlines, a column of pixels at a time. A thick pen is many times slower."""

import numpy as np
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter
from PySide6.QtWidgets import QWidget

from ...dsp.streams import Floats, true_runs

CENTRE = Qt.AlignmentFlag.AlignCenter
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Canvas(QWidget):
    """Paints every pixel of its own, so Qt repaints nothing behind it."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)


def thicken(tops: Floats, bottoms: Floats, radius: float) -> tuple[Floats, Floats]:
    """The outline that a round pen leaves. The first and last `radius` columns lack their neighbours."""
    wide_tops, wide_bottoms = tops - radius, bottoms + radius
    for shift in range(1, min(int(radius), len(tops) - 1) + 1):
        reach = np.sqrt(radius**2 - shift**2)
        for here, there in ((slice(shift, None), slice(-shift)), (slice(-shift), slice(shift, None))):
            np.fmin(wide_tops[here], tops[there] - reach, out=wide_tops[here])
            np.fmax(wide_bottoms[here], bottoms[there] + reach, out=wide_bottoms[here])
    return wide_tops, wide_bottoms


def fill_columns(painter: QPainter, left: int, tops: Floats, bottoms: Floats, colour: QColor) -> None:
    """Column i lies at x = left + i. NaN leaves a hole."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    for start, stop in true_runs(np.isfinite(tops + bottoms)):
        count = stop - start
        outline = create_qpolygonf(2 * count)
        points = ndarray_from_qpolygonf(outline)
        points[:count, 0] = np.arange(start, stop) + (left + 0.5)
        points[count:, 0] = points[count - 1 :: -1, 0]
        points[:count, 1], points[count:, 1] = tops[start:stop], bottoms[start:stop][::-1]
        painter.drawPolygon(outline)


def draw_text(
    painter: QPainter, box: QRect, text: str, colour: QColor, size: float, align: Qt.AlignmentFlag = CENTRE
) -> None:
    """One line of plain text, `size` pixels high, or smaller if the box is too narrow."""
    font = QFont(painter.font())
    font.setPixelSize(max(6, round(size)))
    font.setBold(size > 20)
    width = QFontMetrics(font).horizontalAdvance(text)
    if width > box.width():
        font.setPixelSize(max(6, int(0.97 * font.pixelSize() * box.width() / width)))
    painter.setFont(font)
    painter.setPen(colour)
    painter.drawText(box, int(align | Qt.TextFlag.TextSingleLine), text)

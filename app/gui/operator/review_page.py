"""The last page: what was recorded, its export and its second copy."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ....dsp.errors import InputError
from ....storage.exporters.selection import Choices
from ....storage.exporters.writing import place_under
from ....storage.session import Session, open_session
from ...engine.jobs import Job, export_job
from ..models import summary
from .actions import Actions
from .copy_panel import CopyPanel
from .export_dialog import ExportDialog
from .job_strip import JobStrip
from .widgets import ActionButton, plain_label

_CLOSING = "The window closes when this work has ended. Cancel it to close now."


class ReviewPage(QWidget):
    """`failed` tells of an export or a copy that went wrong, as the operator may have left this page."""

    failed = Signal(str)

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self.folder: Path | None = None
        self.title = plain_label(look="title", wraps=True)
        self.overview = plain_label(wraps=True)
        self.table = QTableWidget(0, len(summary.COLUMNS))
        self.exports = JobStrip()
        self.news = self.exports.news
        self.copy = CopyPanel()
        self.closing = plain_label(_CLOSING, "advice", wraps=True)
        self.dialog: ExportDialog | None = None
        self._session: Session | None = None
        self._place = plain_label(look="muted", wraps=True)
        self._strips = (self.exports, self.copy.strip)
        self._close: Callable[[], object] | None = None

        self._place.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.table.setHorizontalHeaderLabels(summary.COLUMNS)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.table.verticalHeader().hide()
        self.table.setAlternatingRowColors(True)
        buttons = QHBoxLayout()
        buttons.addWidget(ActionButton(actions.next, "primary"))
        buttons.addWidget(ActionButton(actions.export))
        buttons.addWidget(ActionButton(actions.export_to))
        buttons.addStretch()
        layout = QVBoxLayout(self)
        for widget in (self.title, self._place, self.overview):
            layout.addWidget(widget)
        layout.addWidget(self.table, 1)
        for widget in (self.copy, self.exports, self.closing):
            layout.addWidget(widget)
        layout.addLayout(buttons)
        self.closing.hide()
        actions.export.triggered.connect(self._export_beside)
        actions.export_to.triggered.connect(self._ask_for_export)
        for strip in self._strips:
            strip.failed.connect(self._stay_open)
            strip.failed.connect(self.failed)

    @property
    def job(self) -> Job | None:
        """The export under way."""
        return self.exports.job

    @property
    def is_busy(self) -> bool:
        return any(strip.job for strip in self._strips)

    def present(self, folder: Path) -> None:
        self._place.setText(str(folder.resolve()))
        self.exports.clear()
        try:
            self._session = session = open_session(folder)
        except InputError as error:
            self.folder = self._session = None
            title, lines, rows = "The session cannot be opened", [str(error)], []
        else:
            self.folder, title = folder.resolve(), f"Session {folder.resolve().name}"
            lines, rows = summary.overview(session), summary.contraction_rows(session)
        self.copy.present(self.folder)
        self.title.setText(title)
        self.overview.setText("\n".join(lines))
        self.table.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                self.table.setItem(row, column, QTableWidgetItem(f"{text}   "))

    def after_recording(self) -> None:
        """Starts the second copy of the session on show, if the lab has set a folder."""
        self.copy.copy_if_set()

    def follow_export(self) -> None:
        for strip in self._strips:
            strip.follow()
        if self._close and not self.is_busy:
            close = self._close
            self._stay_open()
            close()

    def defer_closing(self, close: Callable[[], object]) -> bool:
        """True if work is under way. Its end then calls `close`, unless it fails or the page is left."""
        if self.is_busy:
            self._close = close
            self.closing.show()
        return self.is_busy

    def hideEvent(self, event: QHideEvent) -> None:
        # A spontaneous one comes from minimising the window.
        if not event.spontaneous():
            self._stay_open()

    def _stay_open(self) -> None:
        self._close = None
        self.closing.hide()

    def _export_beside(self) -> None:
        if self.folder and self.job is None:
            place = place_under(self.folder.parent, self.folder.name, "csv")
            self.exports.add(export_job(self.folder, "csv", place, Choices()))

    def _ask_for_export(self) -> None:
        if self._session and self.dialog is None:
            self._stay_open()
            self.dialog = ExportDialog(self._session, self)
            self.dialog.finished.connect(self._take_answer)
            self.dialog.show()

    def _take_answer(self, is_accepted: int) -> None:
        dialog, self.dialog = self.dialog, None
        assert dialog is not None
        if is_accepted and self.folder:
            self.exports.add(export_job(self.folder, dialog.format_name, dialog.place(), dialog.choices()))
        dialog.deleteLater()

"""The last page: what was recorded, and its export."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QHeaderView,
    QProgressBar,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ....dsp.errors import InputError
from ....storage.names import unused_path
from ....storage.session import open_session
from ...engine.export_job import ExportJob
from ..models import summary
from .actions import Actions
from .widgets import ActionButton, plain_label


class ReviewPage(QWidget):
    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self.folder: Path | None = None
        self.job: ExportJob | None = None
        self.title = plain_label(look="title", wraps=True)
        self.overview = plain_label(wraps=True)
        self.news = plain_label(look="advice", wraps=True)
        self.table = QTableWidget(0, len(summary.COLUMNS))
        self._place = plain_label(look="muted", wraps=True)
        self._progress = QProgressBar()
        self._cancel = QPushButton("Cancel")

        self._place.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.table.setHorizontalHeaderLabels(summary.COLUMNS)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.table.verticalHeader().hide()
        self.table.setAlternatingRowColors(True)
        buttons = QHBoxLayout()
        for widget in (
            ActionButton(actions.next, "primary"),
            ActionButton(actions.export),
            self._progress,
            self._cancel,
        ):
            buttons.addWidget(widget)
        buttons.addStretch()
        layout = QVBoxLayout(self)
        for widget in (self.title, self._place, self.overview, self.table, self.news):
            layout.addWidget(widget)
        layout.addLayout(buttons)
        actions.export.triggered.connect(self._export_beside)
        actions.export_to.triggered.connect(self._export_elsewhere)
        self._cancel.clicked.connect(self.cancel_export)
        self._show_progress(False)

    def present(self, folder: Path) -> None:
        self._place.setText(str(folder.resolve()))
        self.news.clear()
        try:
            session = open_session(folder)
        except InputError as error:
            self.folder, title, lines, rows = None, "The session cannot be opened", [str(error)], []
        else:
            self.folder, title = folder.resolve(), f"Session {folder.resolve().name}"
            lines, rows = summary.overview(session), summary.contraction_rows(session)
        self.title.setText(title)
        self.overview.setText("\n".join(lines))
        self.table.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                self.table.setItem(row, column, QTableWidgetItem(f"{text}   "))

    def follow_export(self) -> None:
        if self.job is None:
            return
        is_over = self.job.poll()
        self._progress.setValue(round(100 * self.job.share_done))
        if is_over:
            self.news.setText(self.job.problem or f"Exported to {self.job.folder}")
            self.job = None
            self._show_progress(False)

    def cancel_export(self) -> None:
        if self.job:
            self.job.cancel()

    def _export_beside(self) -> None:
        if self.folder:
            self._export_under(self.folder.parent)

    def _export_elsewhere(self) -> None:
        if parent := QFileDialog.getExistingDirectory(self, "Put the export in"):
            self._export_under(Path(parent))

    def _export_under(self, parent: Path) -> None:
        if self.folder and self.job is None:
            self.job = ExportJob(self.folder, "csv", unused_path(parent, f"{self.folder.name}_csv"))
            self.news.setText("Exporting…")
            self._progress.setValue(0)
            self._show_progress(True)

    def _show_progress(self, is_shown: bool) -> None:
        self._progress.setVisible(is_shown)
        self._cancel.setVisible(is_shown)

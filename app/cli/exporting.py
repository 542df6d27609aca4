"""Runs an export on the terminal."""

import sys
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from ...storage.exporters.writing import export
from ...storage.importers.hints import Hints
from ...storage.importers.reading import open_recording


def export_with_progress(path: Path, hints: Hints, format_name: str, folder: Path) -> None:
    recording = open_recording(path, hints)
    for warning in recording.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Exporting", total=1)
        export(recording, format_name, folder, lambda share: bar.update(task, completed=share))
    print(f"The export is in {folder.resolve()}")

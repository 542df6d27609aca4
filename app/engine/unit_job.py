"""A session's decomposition as a job in another process."""

from functools import partial
from pathlib import Path

from ...analysis.subject import Origin, open_subject
from ...analysis.units.finding import units_of
from ...dsp.progress import Progress
from .jobs import Job


def decomposition_job(folder: Path) -> Job:
    return Job("decomposition", "Decomposing…", partial(_decompose, folder))


def _decompose(folder: Path, progress: Progress) -> str:
    """The units are kept in the session, so success needs no words."""
    sets = units_of(open_subject(Origin(folder)), progress=progress)
    return " ".join(dict.fromkeys(note for each in sets for note in each.notes))

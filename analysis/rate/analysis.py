"""The analysis `rate`: rate of force development and of EMG rise."""

import pandas as pd

from ...dsp.progress import Progress, in_steps
from ..catalogue import Analysis
from ..findings import Findings
from ..study.pool import Pool
from ..subject import Subject
from .review import Review
from .settings import RateSettings


def run(subject: Subject, settings: RateSettings, progress: Progress) -> Findings:
    review = Review(subject, settings)
    entries = [entry for entry in review.entries if not entry.is_reference]
    rows = [row for entry, _ in in_steps(entries, progress) for row in review.measure(entry.key).rows]
    return Findings({"contractions": pd.DataFrame(rows)}, notes=review.notes)


def group(pool: Pool) -> Findings:
    return Findings()


ANALYSIS = Analysis(RateSettings, run, group)

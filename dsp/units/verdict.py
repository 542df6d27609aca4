"""Whether a train of firings is taken for a motor unit."""

import numpy as np

from .settings import DecompositionSettings
from .trains import Firings


def fault_of(firings: Firings, sil: float, rate_hz: float, settings: DecompositionSettings) -> str:
    """Empty for a unit that is accepted."""
    if len(firings) < settings.least_firings:
        return f"only {len(firings)} firings"
    if not sil >= settings.least_sil:
        return f"SIL below {settings.least_sil:g}"
    median_hz = rate_hz / float(np.median(np.diff(firings)))
    if not settings.lowest_rate_hz <= median_hz <= settings.highest_rate_hz:
        return f"no motor unit fires at {median_hz:.1f} Hz"
    return ""

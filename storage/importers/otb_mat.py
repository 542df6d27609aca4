"""The .mat export of OTBioLab+."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from ...dsp.errors import InputError
from ..recording import Recording
from .columns import make_signal, split_title
from .hints import Hints

_VARIABLES = ("Data", "Description", "SamplingFrequency")


def recognises(opening: bytes) -> bool:
    return opening.startswith(b"MATLAB")


def read(path: Path, hints: Hints) -> Recording:
    try:
        content = loadmat(path, variable_names=_VARIABLES)
    except NotImplementedError as error:
        raise InputError(f"{path.name} is a MAT 7.3 file. Save it again in MATLAB with -v7.") from error
    except Exception as error:
        # SciPy has no error class of its own for a damaged file.
        raise InputError(f"{path.name} is cut short or damaged: {error}.") from error
    if missing := [name for name in _VARIABLES if name not in content]:
        raise InputError(f"{path.name} is not an OTBioLab+ export: it has no {' or '.join(missing)}.")
    try:
        values = np.asarray(_unwrap(content["Data"]), np.float32)
        titles = [split_title("".join(np.ravel(text))) for text in np.ravel(content["Description"])]
        rate_hz = hints.rate_hz or float(_unwrap(content["SamplingFrequency"]).item())
    except (ValueError, TypeError) as error:
        raise InputError(f"{path.name} is not laid out as OTBioLab+ does it: {error}.") from error
    if values.ndim != 2 or values.shape[1] != len(titles):
        raise InputError(f"{path.name}: Data has the shape {values.shape}, but {len(titles)} descriptions.")
    signal = make_signal(path.name, titles, rate_hz, values)
    return Recording(format="OTBioLab+ .mat", signals={signal.stream.name: signal})


def _unwrap(value: Any) -> Any:
    """The content of a 1 × 1 cell."""
    return value.item() if value.dtype == object and value.size == 1 else value

"""Tells the kinds of MATLAB file apart, by their variables."""

from pathlib import Path

from ...dsp.errors import InputError
from ..recording import Recording
from . import labchart_mat, mat_arrays, otb_mat
from .hints import Hints
from .mat_file import read_variables


def read(path: Path, hints: Hints) -> Recording:
    warnings: list[str] = []
    variables = read_variables(path, warnings)
    kind = next((kind for kind in (otb_mat, labchart_mat) if kind.recognises(variables)), mat_arrays)
    try:
        return kind.read(path.name, variables, hints, warnings)
    except InputError as error:
        # What was left out is likely to be the cause.
        raise InputError(" ".join([str(error), *warnings[:1]])) from error

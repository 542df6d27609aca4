"""A BIDS recording's *_emg.json. What the recording does not tell is n/a, never a guess."""

import math
from typing import Any

from ..recording import Recording
from ..session import Session
from .bids_channels import channel_types
from .bids_place import protocol_name
from .bids_signal import Written
from .bids_text import MISSING


def sidecar(recording: Recording, written: Written, task_name: str) -> dict[str, Any]:
    signal, rows = written.signal, written.rows
    types = channel_types(signal.stream)
    session = recording if isinstance(recording, Session) else None
    mains_hz = session and session.header.rig.get("mains_hz")
    content: dict[str, Any] = {
        "TaskName": task_name,
        "SamplingFrequency": written.records.rate_hz,
        "RecordingDuration": written.records.count * written.records.duration_s,
        "RecordingType": "continuous",
        "PowerLineFrequency": mains_hz if _is_positive(mains_hz) else MISSING,
        "SoftwareFilters": MISSING,
        "HardwareFilters": MISSING,
        "EMGChannelCount": types.count("EMG"),
        "TriggerChannelCount": types.count("TRIG"),
        "EMGReference": MISSING,
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": "Not recorded. channels.tsv names any muscles that are known.",
        # BIDS has no terms for these.
        "RecordedSamples": len(rows),
        "FirstSampleTime": float(signal.times_s(rows.start, rows.start + 1)[0]),
        "LastSampleTime": float(signal.times_s(rows.stop - 1, rows.stop)[0]),
    }
    if signal.timing:
        content["ClockAlignment"] = signal.timing.method
    if session:
        content["SoftwareVersions"] = f"isomyo {session.header.software_version}"
        if name := protocol_name(session):
            content["TaskDescription"] = f'The protocol "{name}". events.tsv lists its trials.'
        if _is_positive(session.mvc):
            content |= {"MVC": session.mvc, "MVCUnits": session.force_unit or MISSING}
    return content


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < math.inf

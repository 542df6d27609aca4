"""Replays the edits that change what a session is, whoever reads it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from ..dsp.errors import InputError, choices_hint
from ..dsp.streams import Calibration, Channel, Role, Stream
from ..dsp.verdicts import Verdict
from .documents import validate
from .edits import EDITS_FILE, Edit
from .header import Header
from .names import check_participant_code
from .trials import Trial

REVIEW = "review"
CALIBRATION, PARTICIPANT, SWAP = CORRECTIONS = ("calibration", "participant", "swap")

_SMALLEST_SCALE, _LARGEST = 1e-12, 1e12


class _Fields(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Participant(_Fields):
    code: str


class _Calibration(_Fields):
    stream: str
    channels: list[str] = Field(min_length=1)
    unit: Annotated[str, Field(min_length=1, max_length=32)]
    scale: float
    raw_offset: float = Field(ge=-_LARGEST, le=_LARGEST)
    keeps_given_mvc: bool = False


class _Swap(_Fields):
    streams: tuple[str, str]
    channels: tuple[str, str]


@dataclass(frozen=True, slots=True)
class Corrected:
    """A header as review has it. `columns` say where in its stream's files each channel's samples are.

    `kept_mvcs` are the force channels for which an MVC that was given is right as it stands.
    """

    header: Header
    columns: Mapping[str, tuple[int, ...]]
    kept_mvcs: frozenset[str] = frozenset()

    @classmethod
    def as_recorded(cls, header: Header) -> "Corrected":
        return cls(header, {stream.name: tuple(range(len(stream.channels))) for stream in header.streams})

    def after(self, kind: str, fields: Mapping[str, Any]) -> "Corrected":
        """Raises InputError if the correction does not fit."""
        if kind == PARTICIPANT:
            code = validate(kind, fields, _Participant).code
            check_participant_code(code)
            return replace(self, header=self.header.model_copy(update={"participant": code}))
        if kind == CALIBRATION:
            return self._calibrated(validate(kind, fields, _Calibration))
        return self._swapped(validate(kind, fields, _Swap))

    def _calibrated(self, edit: _Calibration) -> "Corrected":
        if not _SMALLEST_SCALE <= abs(edit.scale) <= _LARGEST:
            raise InputError(f"A scale of {edit.scale:g} cannot be used. Give 1e-12 to 1e12, of either sign.")
        calibration = Calibration(edit.unit, edit.scale, edit.raw_offset)
        found = [self._find(edit.stream, label) for label in edit.channels]
        changed = self._with({(s.name, i): replace(s.channels[i], calibration=calibration) for s, i in found})
        kept = self.kept_mvcs - set(edit.channels)
        return replace(changed, kept_mvcs=kept.union(edit.channels if edit.keeps_given_mvc else ()))

    def _swapped(self, edit: _Swap) -> "Corrected":
        (stream, i), (other, j) = map(self._find, edit.streams, edit.channels)
        first, second = stream.channels[i], other.channels[j]
        roles, names = {first.role, second.role}, f'"{first.label}" and "{second.label}"'
        if (stream.name, i) == (other.name, j):
            raise InputError("Choose two different channels to swap.")
        if Role.FORCE in roles and first.raw_unit != second.raw_unit:
            raise InputError(
                f"{names} cannot be swapped: their inputs give {first.raw_unit} and {second.raw_unit}."
            )
        first, second = _on_input_of(first, second), _on_input_of(second, first)
        if stream.name != other.name:
            if roles & {Role.FORCE, Role.GRID}:
                raise InputError(f"{names} cannot be swapped: force and grids stay within their own stream.")
            return self._with({(stream.name, i): second, (other.name, j): first})
        # The samples move and the channels keep their places, so a grid's layout holds.
        columns = list(self.columns[stream.name])
        columns[i], columns[j] = columns[j], columns[i]
        changed = self._with({(stream.name, i): first, (stream.name, j): second})
        return replace(changed, columns={**self.columns, stream.name: tuple(columns)})

    def _find(self, name: str, label: str) -> tuple[Stream, int]:
        streams = {stream.name: stream for stream in self.header.streams}
        if name not in streams:
            raise InputError(f'There is no stream "{name}". {choices_hint(name, streams)}')
        labels = [channel.label for channel in streams[name].channels]
        if label not in labels:
            raise InputError(f'The stream "{name}" has no channel "{label}". {choices_hint(label, labels)}')
        return streams[name], labels.index(label)

    def _with(self, channels: Mapping[tuple[str, int], Channel]) -> "Corrected":
        streams = tuple(
            replace(s, channels=tuple(channels.get((s.name, i), c) for i, c in enumerate(s.channels)))
            for s in self.header.streams
        )
        return replace(self, header=self.header.model_copy(update={"streams": streams}))


def _on_input_of(channel: Channel, other: Channel) -> Channel:
    """A load cell takes its calibration along. Between other channels, the gain belongs to the input."""
    calibration = channel.calibration if Role.FORCE in (channel.role, other.role) else other.calibration
    return replace(channel, raw_unit=other.raw_unit, raw_limits=other.raw_limits, calibration=calibration)


def replay_corrections(header: Header, edits: Iterable[Edit], warnings: list[str]) -> Corrected:
    corrected = Corrected.as_recorded(header)
    for edit in edits:
        try:
            corrected = corrected.after(edit.kind, edit.fields) if edit.kind in CORRECTIONS else corrected
        except InputError as error:
            warnings.append(f"Line {edit.line} of {EDITS_FILE} was left out. {' '.join(str(error).split())}")
    return corrected


def correction_text(edit: Edit) -> str:
    """In words, for one of the CORRECTIONS."""
    fields = edit.fields
    try:
        if edit.kind == PARTICIPANT:
            return f"The participant's code is {fields['code']}."
        labels = fields["channels"]
        if edit.kind == SWAP:
            return f'"{labels[0]}" and "{labels[1]}" are swapped.'
        named = f'"{labels[0]}"' + (f" and {len(labels) - 1} more" if len(labels) > 1 else "")
        formula = f"(raw − {fields['raw_offset']:g}) × {fields['scale']:g} {fields['unit']}"
    except (KeyError, TypeError, ValueError, IndexError):
        return f"Line {edit.line} of {EDITS_FILE} is damaged."
    return f"The calibration of {named} is {formula}."


def with_verdicts(trials: Sequence[Trial], edits: Sequence[Edit], warnings: list[str]) -> tuple[Trial, ...]:
    """A `verdict` edit has `trial`, `attempt`, `contraction` (from 1), `accepted` and `reason`."""
    by_place = {(trial.trial, trial.attempt): trial for trial in trials}
    for edit in edits:
        if edit.kind != "verdict":
            continue
        fields = edit.fields
        try:
            place = (fields["trial"], fields["attempt"])
            verdicts = dict(enumerate(by_place[place].verdicts, 1))
            if fields["contraction"] not in verdicts or not isinstance(fields["accepted"], bool):
                raise KeyError
            verdicts[fields["contraction"]] = Verdict(fields["accepted"], str(fields["reason"]), REVIEW)
            by_place[place] = replace(by_place[place], verdicts=tuple(verdicts.values()))
        except (KeyError, TypeError):
            warnings.append(f"Line {edit.line} of {EDITS_FILE} fits no contraction, and was left out.")
    return tuple(by_place.values())

"""One pass over a grid's samples: which channels are bad, and where the muscle is active."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..progress import Progress, in_steps
from ..streams import Floats
from .channels import BLOCK_S, lasting_faults, study_blocks, with_odd_channels
from .emg import Reader
from .settings import DecompositionSettings
from .spans import Span, cut, evenly, joined

_PIECE_S = 4.0
_PIECES_STUDIED = 8
_ACTIVE_OVER_REST = 3.0


@dataclass(frozen=True, slots=True)
class Survey:
    """`bad_channels` are by column, of `width`. `learning_spans` are where units are best sought."""

    width: int
    bad_channels: Mapping[int, str]
    learning_spans: list[Span]

    @property
    def good(self) -> list[int]:
        return [column for column in range(self.width) if column not in self.bad_channels]


def survey(
    read: Reader, spans: Sequence[Span], rate_hz: float, settings: DecompositionSettings, progress: Progress
) -> Survey:
    width = read(0, 0).shape[1]
    pieces = [(a, b) for a, b in cut(spans, round(_PIECE_S * rate_hz)) if b - a >= BLOCK_S * rate_hz]
    if not pieces:
        return Survey(width, {}, [])
    blocks = [study_blocks(read(*piece), rate_hz) for piece, _ in in_steps(pieces, progress)]
    learning = _most_active(pieces, [levels for _, levels in blocks], round(settings.learning_s * rate_hz))
    faults = lasting_faults(np.concatenate([flags for flags, _ in blocks], axis=1))
    studied = [read(*piece) for piece in evenly(learning, _PIECES_STUDIED)]
    faults = with_odd_channels(faults, studied, rate_hz, settings)
    is_short = sum(stop - start for start, stop in spans) <= 1.25 * settings.learning_s * rate_hz
    return Survey(width, faults, list(spans) if is_short else joined(learning))


def _most_active(pieces: Sequence[Span], levels: Sequence[Floats], samples: int) -> list[Span]:
    """Spread over the recording, and made up with quiet pieces if there are too few active ones."""
    every = np.concatenate(levels)
    rest = every[every > 0].min(initial=np.inf)
    means = [float(level.mean()) for level in levels]
    active = [piece for piece, mean in zip(pieces, means, strict=True) if mean > _ACTIVE_OVER_REST * rest]
    quiet = [piece for piece, mean in zip(pieces, means, strict=True) if 0 < mean <= _ACTIVE_OVER_REST * rest]
    count = max(1, round(samples / np.mean([stop - start for start, stop in pieces])))
    chosen = evenly(active, count)
    return sorted(chosen + evenly(quiet, count - len(chosen))) or evenly(pieces, count)

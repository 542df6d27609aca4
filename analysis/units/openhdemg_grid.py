"""The order in which openhdemg expects a grid's channels."""

from dataclasses import dataclass
from itertools import chain

from ...storage.grids import grid_map
from .unit import Site

# At orientation 180, openhdemg sorts these codes as our maps of them do.
_KNOWN_CODES = ("GR08MM1305", "GR04MM1305", "GR10MM0808")


@dataclass(frozen=True, slots=True)
class ChannelOrder:
    """`indices` are into the stream, with None for a column that stands for no electrode.

    `sorting` holds the arguments with which openhdemg's `sort_rawemg` lays them out as on the skin.
    """

    indices: tuple[int | None, ...]
    sorting: dict[str, str | int]
    note: str = ""


def channel_order(site: Site) -> ChannelOrder:
    """A grid that openhdemg does not know is numbered as one of the same shape that it does."""
    if (grid := site.layout) is None:
        note = (
            f"The layout of grid {site.number} is not known, so its channels are in the recording's order "
            "and IED is NaN. For a file, give it with --grid CODE."
        )
        return ChannelOrder(site.channels, {}, note)
    by_likeness = sorted(
        _KNOWN_CODES, key=lambda code: (code != grid.code, grid_map(code).codes[code] != grid.spacing_mm)
    )
    for code in by_likeness:
        numbers = grid_map(code).columns
        for columns, how in ((grid.columns, ""), (grid.columns[::-1], ", with left and right exchanged")):
            if [[i is None for i in c] for c in columns] == [[n == 0 for n in c] for c in numbers]:
                places = zip(chain(*numbers), chain(*columns), strict=True)
                indices = tuple(index for _, index in sorted(place for place in places if place[0]))
                note = f"openhdemg does not know {grid.code}, so its channels are numbered as {code}{how}."
                return ChannelOrder(indices, {"code": code, "orientation": 180}, note * (code != grid.code))
    rows, count = len(grid.columns[0]), len(grid.columns)
    note = (
        f"openhdemg does not know {grid.code}, so its channels go column by column. Sort them with "
        f'code="None", n_rows={rows}, n_cols={count}.'
    )
    return ChannelOrder(tuple(chain(*grid.columns)), {"code": "None", "n_rows": rows, "n_cols": count}, note)

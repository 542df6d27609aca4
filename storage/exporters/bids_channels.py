"""The tables of a BIDS recording's channels and electrodes."""

from pathlib import Path

from ...dsp.streams import Role, Stream
from .bids_signal import Written
from .bids_text import write_json, write_tsv
from .tables import Cell

_TYPES = {Role.EMG: "EMG", Role.GRID: "EMG", Role.TRIGGER: "TRIG"}
_CHANNEL_TITLES = (
    *("name", "type", "units", "description", "signal_electrode", "group", "target_muscle"),
    *("interelectrode_distance", "status", "status_description"),
)
_ELECTRODE_TITLES = ("name", "x", "y", "z", "coordinate_system", "group")
_TARGET = "The level that the participant was asked for. Below zero while none was shown."


def channel_types(stream: Stream) -> list[str]:
    return [_TYPES.get(channel.role, "MISC") for channel in stream.channels]


def write_channels(path: Path, written: Written) -> None:
    stream = written.signal.stream
    rows: list[dict[str, Cell]] = [
        {"name": track.label, "type": "MISC", "units": track.unit, "description": _TARGET}
        for track in written.tracks
    ]
    for row, channel, kind, lost in zip(
        rows, stream.channels, channel_types(stream), written.lost, strict=False
    ):
        row["type"] = kind
        row["description"] = f"{channel.role.value}: {channel.label}"
        row["target_muscle"] = channel.muscle and f"{channel.side} {channel.muscle}"
        # Nobody has judged the others, so they are not called good.
        row["status"] = "bad" if lost == len(written.rows) else None
        row["status_description"] = f"{lost} of {len(written.rows)} samples were lost." if lost else None
    for number, grid in enumerate(stream.grids, 1):
        for index in grid.channel_indices():
            rows[index] |= {
                "signal_electrode": written.tracks[index].label,
                "group": f"grid{number}",
                "interelectrode_distance": grid.spacing_mm,
            }
    write_tsv(path, _CHANNEL_TITLES, rows)


def write_electrodes(folder: Path, stem: str, device: str, written: Written) -> None:
    """Each grid has a coordinate system of its own, as nothing records where it lay on the body."""
    rows: list[dict[str, Cell]] = []
    for number, grid in enumerate(written.signal.stream.grids, 1):
        space = f"grid{number}"
        places = {i: (x, y) for x, column in enumerate(grid.columns) for y, i in enumerate(column)}
        for index in grid.channel_indices():
            x_mm, y_mm = (steps * grid.spacing_mm for steps in places[index])
            cells = (written.tracks[index].label, x_mm, y_mm, 0, space, space)
            rows.append(dict(zip(_ELECTRODE_TITLES, cells, strict=True)))
        description = (
            f"The layout of the grid {grid.code}, from its top left corner. x runs across its columns, "
            "left to right. y runs along them, top to bottom. z is not used."
        )
        write_json(
            folder / f"{stem}_space-{space}{device}_coordsystem.json",
            {
                "EMGCoordinateSystem": "Other",
                "EMGCoordinateUnits": "mm",
                "EMGCoordinateSystemDescription": description,
            },
        )
    if rows:
        write_tsv(folder / f"{stem}{device}_electrodes.tsv", _ELECTRODE_TITLES, rows)

"""The units of a voltage."""

import math

# With the Greek letter and the u that are typed for the micro sign.
MICROVOLTS_PER_UNIT = {"V": 1e6, "mV": 1e3, "µV": 1.0, "μV": 1.0, "uV": 1.0}


def gain_between(unit: str, wanted: str) -> float:
    """What turns a value in one unit into the other. NaN if they differ, and either is no voltage."""
    if unit == wanted:
        return 1.0
    return MICROVOLTS_PER_UNIT.get(unit, math.nan) / MICROVOLTS_PER_UNIT.get(wanted, math.nan)

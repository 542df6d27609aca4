"""How a benchmark tells all.py that its data or its peer is absent."""

import sys
from typing import NoReturn

# As Automake's tests have it.
SKIPPED = 77


def skip(reason: str) -> NoReturn:
    print(f"Skipped: {reason}.", file=sys.stderr)
    sys.exit(SKIPPED)

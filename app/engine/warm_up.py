"""SciPy loads each of its parts at first use, and scipy.signal takes about a second.

That is too long to keep the first window waiting, or a device that has been opened and is not yet read.
"""

from importlib import import_module


def warm_up() -> None:
    """From any thread. It returns when the filters are there."""
    import_module("scipy.signal")
    import_module("scipy.ndimage")

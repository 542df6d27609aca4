"""Runs the benchmarks, one after another. A benchmark is any script in this folder that can be run.

python run.py bench                         all of them
python run.py bench display memory          some
python run.py bench display --seconds 30    one, with options of its own
python run.py bench --list                  what each measures
"""

import ast
import os
import re
import subprocess
import sys
import tempfile
import time
from itertools import takewhile
from pathlib import Path

from skipping import SKIPPED

FOLDER = Path(__file__).resolve().parent

# screenshot.py measures nothing, and writes into docs/.
_NOT_BENCHMARKS = ("all", "screenshot")
_ABSENT_PEER = re.compile(r"ModuleNotFoundError: No module named '(\w+)'")


def benchmarks(folder: Path) -> dict[str, str]:
    """Each name, with the first sentence of its script."""
    texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.py"))}
    return {
        name: (ast.get_docstring(ast.parse(text)) or "").partition("\n")[0]
        for name, text in texts.items()
        if 'if __name__ == "__main__":' in text and name not in _NOT_BENCHMARKS
    }


def outcome_of(script: Path, options: list[str]) -> str:
    last_words = ""
    # Neither the user's own settings nor their second copies must come into it.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        environment = {**os.environ, "ISOMYO_HOME": home, "PYTHONIOENCODING": "utf-8"}
        command = [sys.executable, "-u", script, *options]
        with subprocess.Popen(
            command, env=environment, stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
        ) as child:
            for line in child.stderr or ():
                print(line, end="", file=sys.stderr, flush=True)
                last_words = line.strip() or last_words
    if child.returncode == 0:
        return "passed"
    if child.returncode == SKIPPED:
        return f"skipped: {last_words.removeprefix('Skipped: ')}"
    if (absent := _ABSENT_PEER.fullmatch(last_words)) and absent[1] != "isomyo":
        return f"skipped: it needs {absent[1]}."
    return "FAILED, or missed a target"


def main(arguments: list[str], folder: Path = FOLDER) -> int:
    known = benchmarks(folder)
    if arguments in (["--list"], ["--help"], ["-h"]):
        print(__doc__, *(f"{name:16}{about}" for name, about in known.items()), sep="\n")
        return 0
    names = list(takewhile(known.__contains__, arguments))
    options = arguments[len(names) :]
    if options and len(names) != 1:
        print(
            f'"{options[0]}" is no benchmark, and options need just one of: {", ".join(known)}.',
            file=sys.stderr,
        )
        return 2
    rows = []
    for name in names or known:
        print(f"\n## {name}: {known[name]}\n", flush=True)
        started = time.perf_counter()
        outcome = outcome_of(folder / f"{name}.py", options)
        rows.append(f"| {name} | {time.perf_counter() - started:.0f} s | {outcome} |")
    print("\n| Benchmark | Took | Outcome |\n|---|---|---|", *rows, sep="\n")
    return int(any("| FAILED" in row for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

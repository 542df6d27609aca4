import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
import all as runner

SCRIPTS = {
    "good": "print('ran', *sys.argv[1:])",
    "missed": "sys.exit(1)",
    "no_data": "print('Skipped: it needs a recording.', file=sys.stderr); sys.exit(77)",
    "no_peer": "import a_peer_that_is_absent",
}


@pytest.fixture
def folder(tmp_path):
    for name, code in SCRIPTS.items():
        text = f'"""About {name}."""\nimport sys\nif __name__ == "__main__":\n    {code}\n'
        (tmp_path / f"{name}.py").write_text(text, encoding="utf-8")
    (tmp_path / "shared_part.py").write_text("raise SystemExit(1)", encoding="utf-8")
    return tmp_path


def test_every_script_is_run_whatever_became_of_those_before(folder, capfd):
    assert runner.main([], folder) == 1
    rows = [line.split(" | ") for line in capfd.readouterr().out.splitlines() if " s | " in line]
    assert {name: outcome for name, _, outcome in rows} == {
        "| good": "passed |",
        "| missed": "FAILED, or missed a target |",
        "| no_data": "skipped: it needs a recording. |",
        "| no_peer": "skipped: it needs a_peer_that_is_absent. |",
    }


def test_names_choose_and_options_go_to_a_single_script(folder, capfd):
    assert runner.main(["good", "no_data"], folder) == 0
    assert runner.main(["good", "--seconds", "3"], folder) == 0
    assert "ran --seconds 3" in capfd.readouterr().out
    assert runner.main(["god"], folder) == 2
    assert '"god" is no benchmark' in capfd.readouterr().err

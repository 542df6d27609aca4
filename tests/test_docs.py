"""The manual's examples work, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from fakes.sessions import record
from isomyo.app.engine.request import load_protocol
from isomyo.drivers.rig import load_rig
from isomyo.protocols.details import DetailTable
from isomyo.protocols.exertions import ExertionTable
from isomyo.protocols.kinds import KINDS
from isomyo.protocols.schema import Protocol

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def examples(language):
    blocks = [
        (page, block)
        for page, text in PAGES.items()
        for block in re.findall(f"```{language}\n(.*?)```", text, re.S)
    ]
    return [pytest.param(block, id=page.stem) for page, block in blocks]


@pytest.mark.parametrize("text", examples("toml"))
def test_a_toml_example_loads(tmp_path, text):
    path = tmp_path / "example.toml"
    path.write_text(text, encoding="utf-8")
    assert load_rig(str(path)).settings.device if "[[device]]" in text else load_protocol(str(path)).plan()


@pytest.mark.parametrize("code", examples("python"))
def test_a_python_example_runs(tmp_path, code):
    record(tmp_path / "P01_tour", protocol="tour")
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True).stdout


def test_links_lead_to_files():
    links = [
        page.parent / link for page, text in PAGES.items() for link in re.findall(r"\]\(([^)#:]+)[#)]", text)
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


def test_the_reference_names_every_key_of_a_protocol():
    page = PAGES[ROOT / "docs" / "protocols.md"]
    keys = {
        key for model in (Protocol, ExertionTable, DetailTable, *KINDS.values()) for key in model.model_fields
    }
    assert [key for key in sorted({*keys, *KINDS}) if not re.search(rf"`\[*{key}\]*`", page)] == []

"""The examples in the README and the docs run, and their links and names hold."""

import re
from importlib import import_module
from pathlib import Path

import pytest

import pydr
from tests.compatibility.interface import MODULES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:python|toml)")], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    """A TOML example names its file in a first-line comment, and the page's Python can read it."""
    monkeypatch.chdir(tmp_path)
    files = {Path(block.splitlines()[0].removeprefix("# ")): block for block in blocks(page, "toml")}
    for path, text in files.items():
        path.write_text(text, encoding="utf-8")
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    for path, text in files.items():
        if "[[charge]]" in text:
            assert pydr.bill(pydr.tariff(path), pydr.sample_site()).total > 0
        else:
            assert pydr.read_study(path).sites


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", MODULES)
def test_every_public_name_is_documented(module):
    page = "analysis" if module in ("pydr.analysis", "pydr.plot") else "python"
    text, names = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"), import_module(module)
    described = [
        name for name in names.__all__ if re.search(rf"[`.]{name}[`(]", text) and getattr(names, name).__doc__
    ]
    assert described == list(names.__all__)


@pytest.mark.parametrize(("name", "count"), [("grid-shops", 4320), ("grid-offices", 405)])
def test_the_example_studies_have_the_size_they_state(name, count):
    from pydr.study.grid import multiply_out

    assert len(multiply_out(pydr.read_study(ROOT / f"data/{name}.toml"))[0]) == count

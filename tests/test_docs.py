"""The README, the docs and the notebooks run, and say all that they should."""

import importlib
import inspect
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from skeeg.dsp._spectrum import FOURIER_METHODS
from skeeg.features.band_power import _DIRECT
from skeeg.features.connectivity import _CONNECTIVITY
from tests.estimators import FEATURES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(<!-- needs-files -->\n)?```python\n(.*?)```", re.DOTALL)
MODULES = [
    "",
    ".datasets",
    ".dsp",
    ".events",
    ".io",
    ".model_selection",
    ".plot",
    ".presets",
    ".svm",
    ".features.peak",
    ".features.pooled",
]
PUBLIC = {
    name: getattr(module, name)
    for module in (importlib.import_module(f"skeeg{suffix}") for suffix in MODULES)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_code_in_the_docs_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for needs_files, source in BLOCK.findall(page.read_text("utf-8")):
        code = compile(source, page.name, "exec")
        if not needs_files:
            exec(code, namespace)
    assert len(namespace) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def test_every_feature_has_a_definition_a_unit_and_a_cost():
    text = (ROOT / "docs/features.md").read_text("utf-8")
    documented = re.findall(r"(?m)^\| \**`(\w+)`\** \| .+ \| .+ \| [\d.]+ \|$", text)
    tables = [name for cls in FEATURES for name in getattr(cls, "_table", ())]
    single = ["PowerSpectrum", "PSDPCA", "PeakProminence"]
    assert sorted(documented) == sorted(
        [*tables, *_CONNECTIVITY, *FOURIER_METHODS, *_DIRECT, *single]
    )
    assert [cls for cls in FEATURES if cls.__name__ not in text] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_is_in_the_api_page_and_has_an_example(name):
    assert re.search(rf"`{name}[`(]", (ROOT / "docs/api.md").read_text("utf-8"))
    assert ">>>" in inspect.getdoc(PUBLIC[name])


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.parametrize("kind", ["Real", "Simulated"])
def test_notebooks_run_and_say_which_data_they_use(path, kind, request, monkeypatch, tmp_path):
    if kind == "Real":
        monkeypatch.setenv("SKEEG_TEST_DATA", str(request.getfixturevalue("real")(".")))
    else:
        monkeypatch.delenv("SKEEG_TEST_DATA", raising=False)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)

    def outputs():
        return [output for cell in notebook.cells for output in cell.get("outputs", [])]

    assert outputs()[0].text.startswith("Real EEG")  # as committed
    NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path))
    assert outputs()[0].text.startswith(f"{kind} EEG")
    assert any("image/png" in output.get("data", {}) for output in outputs())

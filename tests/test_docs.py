"""The pages and tutorials run, show their true outputs, link to what exists, and make a site."""

import ast
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import skeeg
from docs._ext import public
from skeeg.dsp._spectrum import FOURIER_METHODS
from skeeg.features.band_power import _DIRECT
from skeeg.features.connectivity import _CONNECTIVITY
from tests.estimators import FEATURES

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])
TUTORIALS = sorted(DOCS.glob("tutorials/*.ipynb"))
# A block marked needs-files is only compiled, and one marked real-eeg runs in the test data.
BLOCK = re.compile(
    r"(?:<!-- (needs-files|real-eeg) -->\n+)?```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?",
    re.DOTALL | re.MULTILINE,
)
DECIMAL = re.compile(r"(-?\d+\.\d*)")


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def text_of(path):
    if path.suffix == ".md":
        return path.read_text("utf-8")
    cells = nbformat.read(path, as_version=4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def agrees(shown, printed):
    """Compare but for spacing. "..." is any text, and decimals may differ as solvers do."""
    parts = DECIMAL.split(" ".join(shown.split()).replace("...", "…"))
    words = [re.escape(part).replace(r"\ ", " ?").replace("…", ".*") for part in parts[::2]]
    match = re.fullmatch(f" ?{DECIMAL.pattern} ?".join(words), " ".join(printed.split()))
    return bool(match) and all(
        abs(float(a) - float(b)) <= 0.0201 * max(1, abs(float(a)))
        for a, b in zip(parts[1::2], match.groups(), strict=True)
    )


def test_outputs_agree_only_if_their_words_and_numbers_do():
    assert agrees("(4, 10) ... [0.9  0.95]", "(4, 10)\nmore\n[0.91 0.95]\n")
    assert not agrees("(4, 10)", "(4, 11)")
    assert not agrees("mean 0.90", "mean 0.87")
    assert not agrees("mean 0.90", "mean 0.90 of 3")


def run_block(source, name, namespace, capsys):
    """Run a block and return its output. Comment lines right under a print show what it prints."""
    lines, output = source.splitlines(), ""
    for statement in ast.parse(source).body:
        exec(compile(ast.Module([statement], []), name, "exec"), namespace)
        output += (printed := capsys.readouterr().out)
        below = re.match(r"(#.*\n)*", "\n".join([*lines[statement.end_lineno :], ""]))[0]
        if printed and below:
            shown = re.sub(r"(?m)^#", "", below)
            assert agrees(shown, printed), f"{name} shows\n{shown}\nbut prints\n{printed}"
    return output


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text_of(p)], ids=name_of)
def test_code_runs_and_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys, request):
    blocks = BLOCK.findall(text_of(page))
    assert len(blocks) == text_of(page).count("```python")
    skipped = {"needs-files"}
    if not os.environ.get("SKEEG_TEST_DATA"):
        skipped.add("real-eeg")
    elif "<!-- real-eeg -->" in text_of(page):
        for entry in request.getfixturevalue("real")(".").iterdir():
            (tmp_path / entry.name).symlink_to(entry)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for mark, source, shown in blocks:
        compile(source, page.name, "exec")
        if mark not in skipped:
            printed = run_block(source, page.name, namespace, capsys)
            assert not shown or agrees(shown, printed), f"shows\n{shown}\nbut prints\n{printed}"


def links_of(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", text_of(page))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        yield (page.parent / target).resolve() if target else page, anchor


@pytest.mark.parametrize("page", [*PAGES, *TUTORIALS], ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in links_of(page):
        assert path.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(path))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_page_is_on_an_index():
    indexes = [DOCS / "index.md", DOCS / "guides.md", DOCS / "tutorials/index.md"]
    listed = {path for index in indexes for path, _ in links_of(index)}
    assert {*DOCS.rglob("*.md"), *TUTORIALS} - listed <= {indexes[0]}


def test_every_feature_has_a_definition_and_a_unit():
    text = (ROOT / "docs/features.md").read_text("utf-8")
    documented = re.findall(r"(?m)^\| \**`(\w+)`\** \| .+ \| .+ \|$", text)
    tables = [name for cls in FEATURES for name in getattr(cls, "_table", ())]
    assert sorted(documented) == sorted([*tables, *_CONNECTIVITY, *FOURIER_METHODS, *_DIRECT])
    assert [cls for cls in FEATURES if cls.__name__ not in text] == []


@pytest.mark.parametrize("path", sorted(public.homes().values()))
def test_each_public_name_has_an_example(path):
    assert ">>>" in inspect.getdoc(public.paths()[path])


def test_the_site_builds_with_every_public_name_and_loads_nothing_from_elsewhere(tmp_path):
    pytest.importorskip("myst_nb", reason="needs the docs extra")
    subprocess.run([sys.executable, "-m", "sphinx", "-W", "-q", DOCS, tmp_path], check=True)
    assert public.homes()[skeeg.io.Event] == "skeeg.io.Event"
    overview = (tmp_path / "reference/index.html").read_text("utf-8")
    for path in public.homes().values():
        assert f'href="{path}.html#{path}"' in overview
        assert f'id="{path}"' in (tmp_path / f"reference/{path}.html").read_text("utf-8")
    for page in tmp_path.rglob("*.html"):
        html = page.read_text("utf-8")
        assert not re.search(r'<(script|link|img)[^>]* (src|href)="(https?:)?//', html), page


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def printed_by(notebook):
    """Join the text outputs, but for the progress line that a slow machine shows."""
    outputs = [o for o in outputs_of(notebook) if "image/png" not in o.get("data", {})]
    text = "".join(o.text if "text" in o else o.data["text/plain"] + "\n" for o in outputs)
    return re.sub(r"\r?skeeg: +\d+% of this pass, +\d+ s left", "", text)


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_committed_tutorials_are_small_and_show_real_eeg_and_no_error_or_path(path):
    notebook = nbformat.read(path, as_version=4)
    assert "error" not in [output.output_type for output in outputs_of(notebook)]
    assert printed_by(notebook).startswith("Real EEG")
    assert not re.search(r"(?<!\w)/\w+/", printed_by(notebook))
    assert path.stat().st_size < 500_000


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
@pytest.mark.parametrize("kind", ["Real", "Simulated"])
def test_tutorials_run_and_say_which_data_they_use(path, kind, request, monkeypatch, tmp_path):
    if kind == "Real":
        monkeypatch.setenv("SKEEG_TEST_DATA", str(request.getfixturevalue("real")(".")))
    else:
        monkeypatch.delenv("SKEEG_TEST_DATA", raising=False)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    shown = printed_by(notebook)
    shutil.copy(path.with_name("example_data.py"), tmp_path)
    NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path))
    printed = printed_by(notebook)
    assert printed.startswith(f"{kind} EEG")
    assert "Warning" not in printed
    assert any("image/png" in output.get("data", {}) for output in outputs_of(notebook))
    assert kind == "Simulated" or agrees(shown, printed), f"shows\n{shown}\nbut prints\n{printed}"

"""Write the reference from the docstrings, and link each mention of a public name to it."""

import inspect
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import public
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.nodes import make_refnode


class Topic(NamedTuple):
    """A page of the reference, and the modules, below ``skeeg``, that define its names."""

    title: str
    intro: str
    modules: str


# A name goes to the topic with the longest match, so a new one needs no entry here.
TOPICS = {
    "reading": Topic(
        "Recordings and files",
        "Read recordings and their events from files and folders, and write events.",
        "io recording",
    ),
    "epochs": Topic(
        "Epochs and studies",
        "Cut recordings into the rows that a model learns from.",
        "_studies preprocessing.epocher preprocessing._make_epochs",
    ),
    "preprocessing": Topic(
        "Preprocessing",
        "Filter, resample and re-reference signals, and find artifacts.",
        "preprocessing _signals.traits",
    ),
    "features": Topic(
        "Features",
        "These transformers take signals and give a table with named columns.",
        "features dsp._bands",
    ),
    "models": Topic(
        "Selection and validation",
        "Choose features, classify, split data into folds and see what a model relies on.",
        "selection classification svm model_selection inspection",
    ),
    "detection": Topic(
        "Event detection",
        "Find events such as seizures in continuous recordings, and score what was found.",
        "detection events _model_file _report",
    ),
    "presets": Topic("Presets", "Ready-made pipelines and detectors, to be fitted.", "presets"),
    "plots": Topic("Plots", "Each returns the matplotlib axes that it drew on.", "plot"),
    "datasets": Topic("Data sets", "Simulated EEG, and loaders for public data.", "datasets"),
    "dsp": Topic(
        "Array functions",
        "The mathematics under the transformers. These functions take arrays shaped "
        "``(..., n_times)``, and give no warning about NaN or flat signals.",
        "dsp",
    ),
}


def topic_of(value: Any) -> str:
    """Return the key of the topic that a class or function belongs to."""
    matches = [
        (len(module), key)
        for key, topic in TOPICS.items()
        for module in topic.modules.split()
        if f"{value.__module__}.".startswith(f"skeeg.{module}.")
    ]
    if not matches:
        raise ValueError(f"No topic in {Path(__file__).name} lists the module {value.__module__}.")
    return max(matches)[1]


def _page(path: str, value: Any) -> str:
    module, name = path.rsplit(".", 1)
    members = "   :members:\n   :inherited-members:\n" * inspect.isclass(value)
    kind = "class" if inspect.isclass(value) else "function"
    return f"{name}\n{'=' * len(name)}\n\n.. auto{kind}:: {module}.{name}\n{members}"


def _table(key: str, *options: str) -> str:
    own = [(value, path) for value, path in public.homes().items() if topic_of(value) == key]
    own.sort(key=lambda item: (not inspect.isclass(item[0]), item[0].__name__.lower()))
    lines = [":signatures: none", *options, "", *(f"~{path}" for _, path in own)]
    return f"{TOPICS[key].intro}\n\n.. autosummary::\n" + "".join(f"   {x}\n" for x in lines)


def write_pages(app: Sphinx) -> None:
    """Write a page for each topic and each name, and leave unchanged ones untouched."""
    pages = {path: _page(path, value) for value, path in public.homes().items()}
    for key, topic in TOPICS.items():
        pages[key] = f"{topic.title}\n{'=' * len(topic.title)}\n\n{_table(key, ':toctree: .')}"
    folder = Path(app.srcdir, "reference")
    for old in folder.glob("*.rst"):
        if old.stem not in pages:
            old.unlink()
    for name, text in pages.items():
        path = folder / f"{name}.rst"
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def add_overview(app: Sphinx, docname: str, source: list[str]) -> None:
    """List every name on the first page of the reference."""
    if docname == "reference/index":
        for key, topic in TOPICS.items():
            source[0] += f"\n## {topic.title}\n\n```{{eval-rst}}\n{_table(key)}```\n"
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *TOPICS, "```\n"])


def skip_member(app: Sphinx, what: str, name: str, value: Any, *_: Any) -> bool | None:
    """Leave out attributes, which the class lists, and what scikit-learn and Python document."""
    code = getattr(value, "fget", None) or getattr(value, "func", value)
    return None if (getattr(code, "__module__", None) or "").startswith("skeeg.") else True


@cache
def _spellings() -> dict[str, str]:
    """Map ``skeeg.io.Event``, ``io.Event`` and ``Event`` to the path in the reference."""
    return {
        path.split(".", skipped)[-1]: public.homes()[value]
        for path, value in reversed(public.paths().items())
        for skipped in range(path.count(".") + 1)
    }


def _target(text: str) -> str | None:
    """Return the documented path of a public name or of its method, if the text is either."""
    owner, _, member = text.rpartition(".")
    if text not in _spellings() and owner in _spellings():
        return f"{_spellings()[owner]}.{member}"
    return _spellings().get(text)


def link_literals(app: Sphinx, doctree: nodes.document) -> None:
    """Turn inline code that is a public name, or a call of one, into a cross-reference."""
    for node in list(doctree.findall(nodes.literal)):
        target = _target(re.sub(r"\(.*\)$", "", node.astext()))
        is_free = not isinstance(node.parent, addnodes.pending_xref | nodes.reference | nodes.title)
        # Short names such as "coherence" are also the names of features and methods.
        is_clear = target and (not target.startswith("skeeg.dsp.") or "dsp." in node.astext())
        if is_free and is_clear and not app.env.docname.endswith(f"/{target}"):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            link["refdoc"], link["is_mention"] = app.env.docname, True
            node.replace_self(link)
            link += node


def resolve(
    app: Sphinx, env: BuildEnvironment, node: addnodes.pending_xref, text: nodes.Element
) -> nodes.reference | None:
    """Find the names in "See Also" whatever their module, and warn of skeeg's that are gone."""
    name = node["reftarget"]
    if node.get("refdomain") != "py" or node.get("is_mention"):
        return None
    if entry := env.domains.python_domain.objects.get(_target(name) or ""):
        return make_refnode(app.builder, node["refdoc"], entry.docname, entry.node_id, text)
    if node["reftype"] == "obj" and re.fullmatch(r"skeeg\..*|\w+", name):
        logging.getLogger(__name__).warning("%s is not a public name", name, location=node)
    return None


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_overview)
    app.connect("autodoc-skip-member", skip_member)
    app.connect("doctree-read", link_literals)
    app.connect("missing-reference", resolve)
    return {"parallel_read_safe": True}

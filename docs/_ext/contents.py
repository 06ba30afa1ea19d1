"""Make the site's navigation from plain lists of links, so that index pages stay plain Markdown."""

import re

from sphinx.application import Sphinx

INDEXES = {"index", "guides", "tutorials/index"}
ITEM = re.compile(r"(?m)^(?:-|\d+\.) \**\[([^]]+)\]\(([\w/-]+)\.(?:md|ipynb)\)")


def add_toctrees(app: Sphinx, docname: str, source: list[str]) -> None:
    """Append a hidden toctree for each section whose list items start with a link to a page."""
    if docname not in INDEXES:
        return
    for section in re.split(r"(?m)^(?=## )", source[0]):
        if entries := [f"{title} <{page}>" for title, page in ITEM.findall(section)]:
            has_caption = section.startswith("## ") and docname != "index"
            caption = [f":caption: {section.splitlines()[0][3:]}"] if has_caption else []
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", *caption, *entries, "```\n"])


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", add_toctrees)
    return {"parallel_read_safe": True}

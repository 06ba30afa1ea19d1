"""Settings of the site. Build it with ``sphinx-build -W docs OUT``; it needs no network."""

import sys
from pathlib import Path

import skeeg

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "skeeg"
release = skeeg.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
extensions += ["contents", "reference"]  # in _ext
exclude_patterns = ["**/.ipynb_checkpoints"]

smartquotes = False  # quoted values are to be typed as they stand
myst_heading_anchors = 4
nb_execution_mode = "off"  # the committed outputs come from real EEG; the tests run the notebooks

default_role = "literal"  # `reference` turns those that are public names into links
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "skeeg"
html_static_path = ["_static"]
html_css_files = ["skeeg.css"]
html_show_copyright = False
html_show_sourcelink = False
html_copy_source = False
html_sidebars = {"index": [], "install": []}
html_theme_options = {
    "navbar_align": "left",
    "footer_start": [],
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}

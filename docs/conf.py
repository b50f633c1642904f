"""The manual as a site: sphinx-build -W --keep-going -b html docs build/manual"""

import sys
from pathlib import Path

import simstudy

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "simstudy"
author = "The simstudy developers"
release = simstudy.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "contents",
    "outside_pages",
    "python_reference",
]
exclude_patterns = ["_site"]
myst_heading_anchors = 4
smartquotes_action = "D"  # Dashes alone: a quoted option must stay as it is typed.

default_role = "literal"
add_module_names = False  # The submodules are private.
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "furo"
html_title = f"simstudy {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False

"""Configure the site that `make docs` builds from the Markdown pages and the docstrings."""

import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import stcluster

ROOT = Path(__file__).resolve().parents[1]

project = "stcluster"
release = stcluster.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    # This copies MathJax into the site, so that the equations need no network.
    "sphinx-mathjax-offline",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_space = False  # As on GitHub, "$5 or $10" is not mathematics.
myst_dmath_allow_digits = False
mathjax3_config = {"chtml": {"matchFontHeight": False, "scale": 1.08}}
smartquotes = False  # It would turn the two hyphens of a shell flag into a dash.

templates_path = ["api-templates"]
exclude_patterns = ["api-templates"]
# On macOS and Windows, this page's file would be the same as that of the function `backtest`.
autosummary_filename_map = {"stcluster.Backtest": "stcluster.Backtest-class"}
default_role = "py:obj"  # In a docstring, `name` is code, and a link if the name is public.
autodoc_typehints = "none"  # The docstrings give the types in words.
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"stcluster {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_theme_options = {"light_css_variables": {"code-font-size": "0.78rem"}}
html_copy_source = False
html_show_copyright = False


def link_from_docs(link: re.Match[str]) -> str:
    """Rewrite one of the README's relative links so that it works from within docs/."""
    label, target = link.groups()
    if target.startswith("docs/"):
        return f"[{label}]({target.removeprefix('docs/') or 'index.md'})"
    # Sphinx offers any other file as a download, but it cannot do that for a directory.
    return label if (ROOT / target).is_dir() else f"[{label}](../{target})"


def put_readme_on_front_page(app: Sphinx, docname: str, source: list[str]) -> None:
    """Put the README above the table of contents in index.md.

    A warning about a line of index.md therefore refers to that line of the README.
    """
    if docname == "index":
        readme = ROOT / "README.md"
        app.env.note_dependency(readme)
        relative_link = r"\[([^\[\]]*)\]\((?!\w+:|#)([^)\s]+)\)"
        text = re.sub(relative_link, link_from_docs, readme.read_text(encoding="utf-8"))
        source[0] = f"{text}\n{source[0]}"


def warn_of_missing_names(app: Sphinx, env: BuildEnvironment) -> None:
    """Warn of each public name that the API reference leaves out."""
    for name in stcluster.__all__:
        if f"stcluster.{name}" not in env.domains.python_domain.objects:
            logging.getLogger(__name__).warning("docs/api.rst does not list stcluster.%s", name)


def setup(app: Sphinx) -> None:
    """Connect the functions above to the build."""
    app.connect("source-read", put_readme_on_front_page)
    app.connect("env-check-consistency", warn_of_missing_names)

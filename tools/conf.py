"""Sphinx's settings for tools/build_site.py."""

from pathlib import Path

from selective_tg import __version__

project, release = "selective_tg", __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # so that a page needs no network either
]

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
myst_heading_slug_func = "conf.jupyter_anchor"

default_role = "code"
autodoc_default_options = {"members": True, "exclude-members": "set_fit_request"}  # scikit-learn adds that
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
suppress_warnings = ["ref.footnote"]  # numpydoc numbers its references, whether or not the text cites them

html_theme = "sphinx_book_theme"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_theme_options = {"use_download_button": False, "footer_content_items": [], "navbar_persistent": []}
templates_path = [str(Path(__file__).with_name("templates"))]
html_static_path = [str(Path(__file__).with_name("static"))]
html_css_files = ["wide.css"]


def jupyter_anchor(title):
    """The anchor that Jupyter gives a heading, so that one link serves there and on the site."""
    return title.replace(" ", "-")


def _no_constructor(app, what, name, value, options, signature, returns):
    """Results are made by the package, so their constructors are no part of the reference."""
    return ("", None) if what == "class" and not name.endswith(("Selector", "Mixture")) else None


def setup(app):
    app.connect("autodoc-process-signature", _no_constructor)

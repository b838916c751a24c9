from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from astropy import units as u
from matplotlib import pyplot
from sphinx import addnodes
from sphinx_astropy.conf.v2 import *  # noqa: F403

import bgls_astropy

project = "bgls_astropy"
author = "The bgls_astropy developers"
copyright = f"2026-2027, {author}"
version = release = bgls_astropy.__version__

ASTROPY = "https://docs.astropy.org/en/stable/"


def astropy_inventory():
    """A copy of astropy's index of names, or none if there is no network."""
    try:
        with urlopen(ASTROPY + "objects.inv", timeout=3) as reply:
            content = reply.read()
    except (OSError, HTTPException):
        return {}
    if not content.startswith(b"# Sphinx inventory"):
        return {}
    path = Path(__file__).parent / "_build" / "astropy.inv"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    return {"astropy": (ASTROPY, str(path))}


intersphinx_mapping = astropy_inventory()

exclude_patterns = ["_build", "_templates", "conftest.py"]
templates_path = ["_templates"]
autodoc_typehints = "none"
autoclass_content = "class"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

plot_working_directory = str(Path(__file__).parents[1])
plot_include_source = True
plot_html_show_source_link = False
plot_html_show_formats = False
plot_formats = [("png", 110)]

html_title = project
html_theme_options = {
    "header_links_before_dropdown": 4,
    "show_toc_level": 2,
    "navigation_with_keys": False,
}
# Only the reference has pages below it. Elsewhere an empty sidebar crowds the examples.
html_sidebars = {"*": []}
html_static_path = ["_static"]
html_css_files = ["tables.css"]

RESULTS = {"PeriodSearch", "Posterior", "Signals", "Spectrogram", "Stack"}


def hide_private_constructors(app, what, name, obj, options, signature, returns):
    if what == "class" and obj.__name__ in RESULTS:
        return "", None
    return None


def hide_missing_defaults(app, doctree):
    # automodapi shows this sentinel as the value of a field with no default.
    for node in list(doctree.findall(addnodes.desc_annotation)):
        if "dataclasses._MISSING_TYPE" in node.astext():
            node.parent.remove(node)


def draw_the_readmes_report(app):
    # The README cannot run code, so its picture is kept. Delete it to have it redrawn.
    folder = Path(__file__).parent
    if not (folder / "report.png").exists():
        t, y, dy = bgls_astropy.simulate.sawtooth(n_points=120, rng=0)
        ls = bgls_astropy.BayesianLombScargle(t * u.day, y * u.mag, dy * u.mag)
        figure = ls.find_period().report()
        figure.savefig(folder / "report.png", dpi=100)
        pyplot.close(figure)


def setup(app):
    app.connect("doctree-read", hide_missing_defaults)
    app.connect("autodoc-process-signature", hide_private_constructors)
    app.connect("builder-inited", draw_the_readmes_report)

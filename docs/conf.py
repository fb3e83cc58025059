"""Build the manual with ``make docs``. It needs no network."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.ext.napoleon import NumpyDocstring
from sphinx.util.docutils import SphinxDirective

import sktdtw
from sktdtw._docstrings import _SECTIONS

project = "sktdtw"
release = version = sktdtw.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

smartquotes_action = "De"  # dashes and ellipses only, so that "auto" keeps its straight quotes
default_role = "code"
autodoc_typehints = "none"  # the docstrings give types with their shapes
autodoc_member_order = "groupwise"
toc_object_entries_show_parents = "hide"
napoleon_google_docstring = False
# Plain lists keep names as they are written. Sphinx's typed fields drop the last underscore of
# a fitted attribute, and split an entry that has several names.
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "pydata_sphinx_theme"
html_title = f"sktdtw {release}"
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"]}
html_sidebars = {"**": ["all-pages"]}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_show_copyright = False

# help() shows these sections in every docstring that has them. The manual shows each once.
SHARED = {
    "parameters": ("options", "n_dims", "execution", "weights", "n_spatial", "coords", "ax"),
    "attributes": ("fitted",),
}
ENTRY = re.compile(r"^(\w+) : .*(?:\n    .*)*", re.MULTILINE)
COLLECTION_LINK = "    In any of the forms that :doc:`/inputs` lists."


def shared_text(kind):
    return "\n".join(_SECTIONS[section] for section in SHARED[kind])


def link_to_shared(docstring, kind):
    """Replace each run of shared entries by one entry that names them and links to their text."""
    entries = [re.escape(entry.group()) for entry in ENTRY.finditer(shared_text(kind))]
    run_of_entries = re.compile(rf"^(?:(?:{'|'.join(entries)})\n)+", re.MULTILINE)

    def link(run):
        names = ", ".join(ENTRY.findall(run.group()))
        return f"{names}\n    See :ref:`shared-{kind}`.\n"

    return run_of_entries.sub(link, docstring)


def shorten_docstring(app, what, name, documented, options, lines):
    docstring = "\n".join(lines) + "\n"
    docstring = docstring.replace(_SECTIONS["collection"], COLLECTION_LINK)
    for kind in SHARED:
        docstring = link_to_shared(docstring, kind)
    if what == "property":
        # Napoleon takes all before a property's first colon for its type. Give it an empty one.
        docstring = f": {docstring}"
    lines[:] = docstring.splitlines()


class SharedEntries(SphinxDirective):
    """List the shared parameters, or the shared attributes."""

    required_arguments = 1

    def run(self):
        (kind,) = self.arguments
        heading = kind.title()
        docstring = f"{heading}\n{'-' * len(heading)}\n{shared_text(kind)}"
        return self.parse_text_to_nodes(str(NumpyDocstring(docstring, self.config)))


def skip_foreign_member(app, what, name, member, skip, options):
    """Leave out what a class inherits from scikit-learn or from tuple."""
    function = member.fget if isinstance(member, property) else member
    module = getattr(function, "__module__", None) or ""
    return skip or not module.startswith("sktdtw")


def write_mathml(translator, node):
    """Browsers draw MathML by themselves, where Sphinx's default fetches MathJax."""
    translator.body.append(tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app):
    before_napoleon = 400  # handlers run in rising order, and the default is 500
    app.connect("autodoc-process-docstring", shorten_docstring, priority=before_napoleon)
    app.connect("autodoc-skip-member", skip_foreign_member)
    app.add_directive("shared-entries", SharedEntries)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))

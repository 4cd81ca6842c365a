"""Sphinx's settings for the manual's site: `make docs`.

The pages are plain Markdown, because the window's Help shows them too. What only the site needs is
added here while each page is read.
"""

import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import massgui
import restoration

project = html_title = "massgui"
release = massgui.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give types, with their shapes and units
autodoc_preserve_defaults = True
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
default_role = "code"
smartquotes_action = "D"  # dashes only, since curled quotes would spoil the marks of arcseconds
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False


def sidebar(index: str) -> str:
    """Return the site's menu, with a group for each heading of index.md that has links under it."""
    groups, listed = [], set()
    for caption, text in re.findall(r"(?ms)^## (.*?)$(.*?)(?=^## |\Z)", index):
        pages = [x for x in dict.fromkeys(re.findall(r"]\(([\w-]+)\.md", text)) if x not in listed]
        listed.update(pages)
        if pages:
            groups.append(["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"])
    return "\n".join(line for group in groups for line in group)


def reference() -> str:
    """Return the library's reference, which is made from the docstrings of its public names."""
    lines = ["## Reference", "```{eval-rst}", ".. currentmodule:: restoration"]
    for name in restoration.__all__:
        value = getattr(restoration, name)
        if isinstance(value, type):
            lines += [f".. autoclass:: {name}", "   :members:"]
        elif callable(value):
            lines.append(f".. autofunction:: {name}")
        else:
            lines += [f".. data:: {name}", f"   :value: {value!r}"]
    return "\n".join([*lines, "```"])


def complete_page(_application: object, page: str, source: list[str]) -> None:
    """Change a page's text, which Sphinx hands over as the only item of `source`."""
    text = re.sub(r"\[([^]]*)]\(\.\./([^)#]*)[^)]*\)", r"\1 (`\2` in the source)", source[0])
    if page == "index":
        text += "\n" + sidebar(text)
    elif page == "library":
        text += "\n" + reference()
    source[0] = text


def keep_formulas(_application, _kind, _name, _object, _options, lines: list[str]) -> None:
    """Mark an indented paragraph of a docstring, which is a formula, to be shown as it is typed."""
    text = re.sub(r"(?m)^(\S.*(?<!::)\n\n)(?=    \S)", r"\1::\n\n", "\n".join(lines))
    lines[:] = text.split("\n")


def setup(application) -> None:
    application.connect("autodoc-process-docstring", keep_formulas, priority=0)
    application.connect("source-read", complete_page)

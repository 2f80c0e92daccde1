"""Filling an HTML template, with figures as inline SVG. Templates escape every value."""

import math
import warnings
from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from importlib.resources import files
from io import StringIO
from typing import Any
from xml.etree import ElementTree

import jinja2
import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from covns_islands.base.files import StrPath, write_bytes
from covns_islands.results.figures.style import arrange
from covns_islands.results.names import as_markup, shortened

_SVG = "{http://www.w3.org/2000/svg}"
_XLINK = "{http://www.w3.org/1999/xlink}"


def write_page(path: StrPath, template: str, scripts: Sequence[str] = (), **values: Any) -> None:
    """Write one of the pages in templates/, with some of scripts/. Replaces `path` atomically."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=_number, text=as_markup, short=shortened, svg=_svg)
    folder = files(__package__) / "scripts"
    script = "\n".join((folder / f"{name}.js").read_text(encoding="utf-8") for name in scripts)
    digest = b64encode(sha256(script.encode()).digest()).decode()
    with warnings.catch_warnings():
        # The browser finds a font for the letters that matplotlib lacks.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        page = environment.get_template(template).render(
            script=Markup(script), script_digest=Markup(digest), **values
        )
    write_bytes([page.encode()], path)


def _number(value: float | None, style: str = ",") -> str:
    if value is None or math.isnan(value):
        return "\N{EN DASH}"
    return format(value, f"z{style}" if isinstance(value, float) else style)


def _svg(figure: Figure, description: str) -> Markup:
    """The figure as an element of the page. A rectangle's label becomes its tooltip.

    Text stays text, so the browser finds a font for any script, and the reader can search it.
    """
    tooltips = {}
    for number, block in enumerate(figure.findobj(Rectangle)):
        if block.get_gid():
            block.set_gid(f"{block.get_gid()}:{number}")
            tooltips[block.get_gid()] = str(block.get_label())
    # While a figure has a layout engine, saving draws it twice.
    arrange(figure)
    figure.set_layout_engine(None)
    drawing = StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": description, "svg.image_inline": True}
    with matplotlib.rc_context(settings):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(drawing, format="svg", dpi=160, metadata=metadata)

    root = ElementTree.fromstring(drawing.getvalue())
    for element in list(root.iter()):
        # HTML has no namespaces, and the ids that matplotlib gives groups repeat in every figure.
        element.tag = element.tag.removeprefix(_SVG)
        element.attrib = {key.removeprefix(_XLINK): value for key, value in element.items()}
        name = element.attrib.pop("id", "") if element.tag == "g" else ""
        if name.startswith("community-"):
            ids, _, task = name.partition(":")[0].partition("@")
            element.set("data-ids", " ".join(ids.split("-")[1:]))
            if task:
                element.set("data-task", task)
        if name in tooltips:
            ElementTree.SubElement(element, "title").text = tooltips[name]
        if element.tag == "path":
            element.set("d", " ".join(map(_rounded, element.get("d", "").split())))
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _rounded(word: str) -> str:
    """Round a coordinate to 0.01 point: finer than any screen, and a third shorter in the page."""
    return word if word.isalpha() else f"{round(float(word), 2):g}"

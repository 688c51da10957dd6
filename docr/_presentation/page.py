"""The page: sections of text, tables and pictures, all escaped by the template."""

import base64
import io
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from docr._presentation import typesetting
from docr._presentation.typesetting import TextTable
from docr._records.versions import versions
from docr.cases.errors import import_extra
from docr.cases.files import PathLike, write_text


class Picture(NamedTuple):
    title: str
    svg: str
    """In base64. As an image, a figure can hold no script and share no ids with another."""
    least_width: int = 0
    """In pixels. On a narrower page it scrolls."""


@dataclass
class Section:
    title: str
    notes: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    table: TextTable | None = None
    folded: bool = False
    wide: bool = False
    """Whether its pictures keep their own size, up to the page's width."""
    code: str = ""
    """Text to copy, shown as it is."""


def picture(figure: Any, least_scale: float = 0.0) -> Picture:
    """The page shrinks it to fit, but not below `least_scale` times its own size."""
    image = io.BytesIO()
    style = {"svg.fonttype": "none", "svg.hashsalt": "docr"}
    with import_extra("matplotlib", "report").rc_context(style), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    svg = base64.b64encode(image.getvalue()).decode()
    return Picture(figure.axes[0].get_title(), svg, round(least_scale * 96 * figure.get_figwidth()))


def write_page(
    path: PathLike,
    verdict: str,
    tone: str,
    lines: list[str],
    sections: list[Section],
    contents: bool = False,
) -> None:
    """Write an HTML report. `tone` styles the verdict, and is "good", "bad" or "plain"."""
    jinja2 = import_extra("jinja2", "report")
    source = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    fields = {"verdict": verdict, "tone": tone, "lines": lines, "sections": sections}
    write_text(
        path,
        template.render(**fields, typesetting=typesetting, contents=contents, versions=versions()),
    )

"""The sheet to hand over as one page without scripts, to print."""

from collections.abc import Iterator
from html import escape
from pathlib import Path
from string import Template

from docr._presentation.handover_content import HandoverSheet
from docr._presentation.handover_rows import Grid, digits


def page_text(sheet: HandoverSheet) -> str:
    template = (Path(__file__).parent / "handover.html").read_text(encoding="utf-8")
    texts = {key: escape(getattr(sheet, key)) for key in ("title", "verdict", "lead", "stamp")}
    return Template(template).substitute(texts, tone=sheet.tone, body="\n".join(_body(sheet)))


def _body(sheet: HandoverSheet) -> Iterator[str]:
    yield from _table("Settings", sheet.settings)
    if sheet.fuses.rows:
        yield from _table("Fuses", sheet.fuses)
    for title, lines in sheet.sections.items():
        yield f"<h2>{escape(title)}</h2>"
        yield from (f"<p>{escape(line)}</p>" for line in lines)


def _table(caption: str, grid: Grid) -> Iterator[str]:
    styles = [' class="right"' * is_numeric for is_numeric in grid.numeric()]
    heads = zip(styles, grid.headings, strict=True)
    yield f'<div class="scroll"><table class="{caption.lower()}"><caption>{caption}</caption>'
    yield f"<thead><tr>{''.join(f'<th{s}>{escape(text)}</th>' for s, text in heads)}</tr></thead>"
    for row in grid.rows:
        cells = (
            f'<td class="number">{digits(value)}</td>'
            if isinstance(value, float)
            else f"<td{style}>{escape(value)}</td>"
            for style, value in zip(styles, row, strict=True)
        )
        yield f"<tr>{''.join(cells)}</tr>"
    yield "</table></div>"

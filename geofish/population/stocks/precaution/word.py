"""A summary sheet in Word's own styles and tables, so that all of it can be edited."""

import io

import docx
from docx.document import Document
from docx.enum.table import WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Inches, Pt, RGBColor
from docx.text.paragraph import Paragraph

from geofish.figures.contents import Picture
from geofish.population.stocks.precaution.documents import Grid, Heading, SummarySheet, Text, runs

FONT, WIDTH, MARGIN = "Cambria", 7.0, 0.75
_STYLES = {
    "Normal": (10, 0, 4),
    "Title": (15, 0, 6),
    "Heading 1": (11, 7, 2),
    "Caption": (8.5, 0, 4),
    "List Bullet": (9, 0, 2),
    "Header": (8, 0, 0),
}
"""Each style's size, and its space before and after, in points."""
_MANY_COLUMNS = 12


def as_document(sheet: SummarySheet) -> Document:
    document = _blank(sheet)
    _write(document.add_paragraph(style="Title"), sheet.title)
    for block, following in zip(sheet.blocks, [*sheet.blocks[1:], None], strict=True):
        if isinstance(block, Heading):
            _write(document.add_paragraph(style="Heading 1"), block.words)
        elif isinstance(block, Grid):
            _add_table(document, block, spaced=not isinstance(following, Heading))
        elif isinstance(block, Picture):
            image = document.add_picture(io.BytesIO(sheet.images[block.name]), Inches(WIDTH))
            image._inline.attrib.update({"distL": "0", "distR": "0"})
            image._inline.docPr.set("descr", block.caption)
            document.paragraphs[-1].paragraph_format.keep_with_next = True
            _write(document.add_paragraph(style="Caption"), block.caption)
        elif block.kind == "box":
            _add_box(document, block)
        else:
            paragraph = document.add_paragraph(
                style="List Bullet" if block.kind == "note" else None
            )
            paragraph.paragraph_format.keep_with_next = isinstance(following, Grid)
            _write(paragraph, block.words)
    return document


def _blank(sheet: SummarySheet) -> Document:
    document = docx.Document()
    properties, page = document.core_properties, document.sections[0]
    properties.author = properties.comments = ""
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(MARGIN)
    page.header_distance = Inches(0.4)
    for name, (size, before, after) in _STYLES.items():
        style = document.styles[name]
        # The template's theme would otherwise choose the font of headings.
        for fonts in style.element.xpath("w:rPr/w:rFonts"):
            fonts.getparent().remove(fonts)
        style.font.name, style.font.size, style.font.color.rgb = FONT, Pt(size), RGBColor(0, 0, 0)
        style.font.bold = name in ("Title", "Heading 1")
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    _write(page.header.paragraphs[0], f"{sheet.subtitle}: {sheet.title}")
    return document


def _write(paragraph: Paragraph, words: str, size: float | None = None, bold: bool = False) -> None:
    for text, is_subscript in runs(words):
        font = paragraph.add_run(text).font
        font.subscript, font.bold = is_subscript or None, bold or None
        font.size = Pt(size) if size else None


def _element(tag: str, *children: BaseOxmlElement, **attributes: str) -> BaseOxmlElement:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): value for key, value in attributes.items()})
    element.extend(children)
    return element


def _add_box(document: Document, text: Text) -> None:
    table = document.add_table(1, 1, "Table Grid")
    table.alignment, cell = WD_TABLE_ALIGNMENT.CENTER, table.cell(0, 0)
    title, *lines = text.words.split("\n")
    _write(cell.paragraphs[0], title, 11, bold=True)
    for line in lines:
        _write(cell.add_paragraph(), line)


def _add_table(document: Document, grid: Grid, spaced: bool) -> None:
    table = document.add_table(len(grid.rows), len(grid.widths))
    table.alignment = WD_TABLE_ALIGNMENT.CENTER
    table.autofit, is_wide = False, len(grid.widths) >= _MANY_COLUMNS
    if is_wide:
        margins = (_element(side, w="20", type="dxa") for side in ("left", "right"))
        table._tbl.tblPr.find(qn("w:tblLook")).addprevious(_element("tblCellMar", *margins))
    for column, share in zip(table.columns, grid.shares, strict=True):
        column.width = Inches(WIDTH * share)
    for place, row in enumerate(table.rows):
        cells, is_last = row.cells, place == len(grid.rows) - 1
        for column, span, words in grid.cells(place):
            cell = cells[column].merge(cells[column + span - 1]) if span > 1 else cells[column]
            cell.width = Inches(WIDTH * sum(grid.shares[column : column + span]))
            sides = {
                "top": place == 0,
                "left": grid.headers > 1 and column in grid.starts[1:],
                "bottom": is_last or place == grid.headers - 1,
            }
            lines = (_element(side, val="single", sz="4") for side in sides if sides[side])
            look = cell._tc.get_or_add_tcPr()
            look.append(_element("tcBorders", *lines))
            if column and words in grid.fills:
                look.append(_element("shd", val="clear", fill=grid.fills[words].lstrip("#")))
            paragraph = cell.paragraphs[0]
            spacing = paragraph.paragraph_format
            spacing.space_before = spacing.space_after = Pt(1)
            spacing.keep_with_next = not is_last
            if column and grid.is_centred:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
            _write(paragraph, words, 8 if is_wide else 9, bold=place < grid.headers)
    if spaced:  # Word joins tables that touch.
        document.add_paragraph().paragraph_format.line_spacing = Pt(4)

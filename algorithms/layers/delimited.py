"""CSV and other delimited text. GDAL judges such a file by its first line, and reads only UTF-8."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, islice, zip_longest

from ..errors import Refusal
from ..watch import Watch
from .records import ROWS_AT_ONCE, Records, text_fields
from .shapes import Shapes
from .values import heading_key

SEPARATORS = "\t;|, "  # in a tie the earlier, since a comma may also mark decimals
# The start of the file, by which the separator is chosen.
SAMPLE_CHARACTERS = 100_000
SAMPLE_ROWS = 60
LAST_LINE = "."  # added to the text, to show whether a quotation mark has swallowed the rest


def read_delimited(text: str, wanted: set[str], title: str, watch: Watch) -> tuple[Records, str]:
    """Every line as a row, headings included, and the separator. `wanted` holds the keys of headings to expect."""
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    declared = re.match(r'"?sep=(.)"?[,;\t]*[\r\n]+', text, re.IGNORECASE)  # Excel's own hint
    try:
        if declared:
            text = text[declared.end() :]
            separator = declared[1]
        else:
            separator = max(SEPARATORS, key=lambda one: _fit(text[:SAMPLE_CHARACTERS], one, wanted))
        columns, has_cells = _columns(f"{text}\n{LAST_LINE}", separator, watch)
    except csv.Error as error:
        raise Refusal(f"{title} cannot be read as a table: {error}. Is a quotation mark not closed?") from None
    last = [column.pop() for column in columns]
    if last[0] != LAST_LINE:
        raise Refusal(f"{title}: a quotation mark in row {len(has_cells)} is never closed. Remove it, or close it.")
    ids = list(accumulate(map(int, has_cells[:-1])))  # as GDAL numbers them, without the empty lines
    fields = text_fields([f"field_{place + 1}" for place in range(len(columns))])
    return Records(fields, ids, columns, Shapes.none(len(ids))), separator


def _columns(text: str, separator: str, watch: Watch) -> tuple[list[list[str | None]], list[bool]]:
    """The cells by column, with None where a row is short, and for each row whether it has any cells."""
    columns: list[list[str | None]] = []
    has_cells: list[bool] = []
    rows = _rows(text, separator)
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        watch.check()
        new_columns = max(map(len, batch)) - len(columns)
        columns += [[None] * len(has_cells) for _ in range(new_columns)]
        for column, cells in zip_longest(columns, zip_longest(*batch)):
            column.extend(cells or [None] * len(batch))
        has_cells += map(bool, batch)
    return columns, has_cells


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _fit(sample: str, separator: str, wanted: set[str]) -> tuple[int, int, int]:
    """How many expected headings the separator brings out, how many rows it splits, and how many of them alike."""
    rows = list(islice(filter(None, _rows(sample, separator)), SAMPLE_ROWS))
    found = max((len(wanted & set(map(heading_key, row))) for row in rows), default=0)
    if separator == " ":  # only where nothing else will do
        return (found if found > 1 else -1), -1, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return found, sum(widths.values()), max(widths.values(), default=0)

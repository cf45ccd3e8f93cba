"""Opens a workbook with openpyxl, and compares each cell with the run that it was exported from.

Usage: compare_workbook.py WORKBOOK RUN_FOLDER. It prints each sheet's name and number of rows.
"""

import csv
import sys
from datetime import datetime
from pathlib import Path

import openpyxl

TEXT_COLUMNS = {"notes", "kind", "subject", "text"}


def expected(title: str, text: str, is_header: bool) -> tuple[str, object]:
    """Gives the type and the value that a CSV cell must have in the workbook."""
    if not text:
        return "n", None
    if is_header or title in TEXT_COLUMNS:
        return "s", text.removeprefix("'")
    if title == "time":
        return "d", datetime.fromisoformat(text).replace(tzinfo=None)
    return "n", float(text)


def main() -> None:
    workbook = openpyxl.load_workbook(sys.argv[1])
    for sheet in workbook.worksheets:
        path = Path(sys.argv[2]) / f"{sheet.title.lower()}.csv"
        with path.open(encoding="utf-8", newline="") as file:
            rows = list(csv.reader(file))
        for row, cells in zip(rows, sheet.iter_rows(), strict=True):
            for title, text, cell in zip(rows[0], row, cells, strict=True):
                found = (cell.data_type, cell.value)
                assert found == expected(title, text, row is rows[0]), (cell, found, text)
        assert sheet.freeze_panes == "A2" and sheet["A1"].font.bold
        print(sheet.title, len(rows) - 1)


if __name__ == "__main__":
    main()

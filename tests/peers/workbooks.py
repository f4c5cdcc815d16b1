"""Saves cells as workbooks of three kinds, with real dates and numbers. The first sheet is another.

workbooks.py TABLE.csv      writes TABLE.xlsx, TABLE.xls and TABLE.ods
workbooks.py --formatted    writes formatted.xlsx and so on, which show less than they hold
"""

import contextlib
import csv
import datetime
import sys
from pathlib import Path

import openpyxl
import xlwt
from odf import opendocument, table, text

DATE = "DD/MM/YY"
SHOWN = {
    "General": str,
    DATE: "{:%d/%m/%y}".format,
    "yyyy": "{:%Y}".format,
    "0000": "{:04}".format,
    "0.0": "{:.1f}".format,
    ";;;": lambda _: "",
    '">89"': lambda _: ">89",
}


def typed(cell):
    for kind, code in [(int, "General"), (float, "General"), (datetime.date.fromisoformat, DATE)]:
        with contextlib.suppress(ValueError):
            return kind(cell), code
    return cell, "General"


def ods_cell(value, code, **spans):
    if isinstance(value, datetime.date):
        cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, str):
        cell = table.TableCell(valuetype="string", **spans)
    else:
        cell = table.TableCell(valuetype="float", value=value)
    cell.addElement(text.P(text=SHOWN[code](value)))
    return cell


# `merged` has the first line, the last and the column, and these and `hidden` count from 0.
if sys.argv[1] == "--formatted":
    path, merged, hidden = Path("formatted"), (2, 4, 3), 5
    titles = ["isolate", "born", "lat", "region", "age"]
    rows = [map(typed, ["Laboratory:", "North"]), map(typed, titles)]
    for i, latitude in enumerate([59.9139, 60.3913, 63.4305, 69.6492], 1):
        born, region = datetime.date(1950 + 7 * i, 2 * i, 5 * i), "North" if i == 1 else "covered"
        rows.append([(100 + i, "0000"), (born, "yyyy"), (latitude, "0.0"), typed(region)])
        rows[-1].append((90 + i, ";;;" if i == 1 else '">89"'))
else:
    path, merged, hidden = Path(sys.argv[1]), None, None
    with path.open(newline="", encoding="utf-8") as file:
        rows = [map(typed, row) for row in csv.reader(file)]

xlsx, xls, ods = openpyxl.Workbook(), xlwt.Workbook(), opendocument.OpenDocumentSpreadsheet()
other = xls.add_sheet("notes")
for line, row in enumerate([["Field", "Meaning"], ["isolate", "Its name"]]):
    xlsx.active.append(row)
    for column, value in enumerate(row):
        other.write(line, column, value)
xlsx.active["XFD1048576"] = "A stray cell, far from the others."
xlsx.create_chartsheet().add_chart(openpyxl.chart.BarChart())
sheets = xlsx.create_sheet("isolates"), xls.add_sheet("isolates"), table.Table(name="isolates")
for line, row in enumerate(rows):
    ods_row = table.TableRow(visibility="filter" if line == hidden else "visible")
    sheets[2].addElement(ods_row)
    sheets[0].row_dimensions[line + 1].hidden = sheets[1].row(line).hidden = line == hidden
    for column, (value, code) in enumerate(row):
        sheets[0].cell(line + 1, column + 1, value).number_format = code
        sheets[1].write(line, column, value, xlwt.easyxf(num_format_str=code))
        starts = merged and (line, column) == merged[::2]
        spans = {"numberrowsspanned": merged[1] - line + 1} if starts else {}
        ods_row.addElement(ods_cell(value, code, **spans))
if merged:
    first, last, column = merged
    sheets[0].merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    sheets[1].merged_ranges.append((first, last, column, column))
ods.spreadsheet.addElement(sheets[2])
for workbook, ending in [(xlsx, ".xlsx"), (xls, ".xls"), (ods, ".ods")]:
    workbook.save(str(path.with_suffix(ending)))

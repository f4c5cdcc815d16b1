"""Saves a CSV file's cells as workbooks of three kinds, with real dates and numbers.

workbooks.py TABLE.csv    writes TABLE.xlsx, TABLE.xls and TABLE.ods
"""

import contextlib
import csv
import datetime
import sys
from pathlib import Path

import openpyxl
import xlwt
from odf import opendocument, table, text


def typed(cell):
    for kind in [int, float, datetime.date.fromisoformat]:
        with contextlib.suppress(ValueError):
            return kind(cell)
    return cell


def ods_cell(value):
    if isinstance(value, datetime.date):
        cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, str):
        cell = table.TableCell(valuetype="string")
    else:
        cell = table.TableCell(valuetype="float", value=value)
    cell.addElement(text.P(text=str(value)))
    return cell


path = Path(sys.argv[1])
with path.open(newline="", encoding="utf-8") as file:
    rows = [[typed(cell) for cell in row] for row in csv.reader(file)]

xlsx, xls, ods = openpyxl.Workbook(), xlwt.Workbook(), opendocument.OpenDocumentSpreadsheet()
xlsx.active.append(["The isolates are on the next sheet."])
sheets = xlsx.create_sheet("isolates"), xls.add_sheet("isolates"), table.Table(name="isolates")
for line, row in enumerate(rows):
    sheets[0].append(row)
    sheets[2].addElement(ods_row := table.TableRow())
    for column, value in enumerate(row):
        shown = "DD/MM/YY" if isinstance(value, datetime.date) else "General"
        sheets[1].write(line, column, value, xlwt.easyxf(num_format_str=shown))
        ods_row.addElement(ods_cell(value))
ods.spreadsheet.addElement(sheets[2])
for workbook, ending in [(xlsx, ".xlsx"), (xls, ".xls"), (ods, ".ods")]:
    workbook.save(str(path.with_suffix(ending)))

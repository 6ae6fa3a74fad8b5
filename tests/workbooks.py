"""Workbooks from rows of values, each kind written by another library than the one that reads it."""

import datetime
import io
from typing import NamedTuple

import openpyxl
import xlwt
from odf import opendocument, table, text


class Percent(NamedTuple):
    fraction: float


class Error(NamedTuple):
    text: str


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, values in enumerate(rows, start=1):
            for column, value in enumerate(values, start=1):
                cell = sheet.cell(row, column, value[0] if isinstance(value, Percent | Error) else value)
                if isinstance(value, Percent):
                    cell.number_format = "0.0%"
    return saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                if isinstance(value, Error):
                    sheet.row(row).set_cell_error(column, value.text)
                elif isinstance(value, Percent):
                    sheet.write(row, column, value.fraction, xlwt.easyxf(num_format_str="0.0%"))
                elif isinstance(value, datetime.datetime):
                    sheet.write(row, column, value, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
                elif value is not None:
                    sheet.write(row, column, value)
    return saved(book)


def _ods_cell(value):
    if isinstance(value, Percent):
        return table.TableCell(valuetype="percentage", value=value.fraction)
    if isinstance(value, bool):
        return table.TableCell(valuetype="boolean", booleanvalue=str(value).lower())
    if isinstance(value, int | float):
        return table.TableCell(valuetype="float", value=value)
    if isinstance(value, datetime.datetime):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if value is None:
        return table.TableCell()
    error = {"formula": "of:=1/0", "stringvalue": ""} if isinstance(value, Error) else {}
    cell = table.TableCell(valuetype="string", **error)
    cell.addElement(text.P(text=value.text if error else value))
    return cell


def ods(**sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for values in rows:
            sheet.addElement(row := table.TableRow())
            for value in values or [None]:
                row.addElement(_ods_cell(value))
    return saved(book)


KINDS = [xlsx, xls, ods]

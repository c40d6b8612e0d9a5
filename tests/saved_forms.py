"""The ways in which people and spreadsheets save a table."""

import csv
import io
import re

import openpyxl

ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16_without_bom": lambda text: text.encode("utf-16-le"),
    "utf32": lambda text: text.encode("utf-32"),
    "windows_1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "cr_cr_lf": lambda text: text.replace("\n", "\r\r\n").encode(),
    "no_last_newline": lambda text: text.rstrip("\n").encode(),
    "empty_lines": lambda text: text.replace("\n", "\n\n", 8).encode() + b"\n\n",
}


def delimited(rows, separator, decimal=".", **options):
    width = max(map(len, rows))
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(
        [re.sub(r"(?<=\d)\.(?=\d)", decimal, cell) for cell in row] + [""] * (width - len(row)) for row in rows
    )
    return text.getvalue().encode()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([float(cell) if re.fullmatch(r"-?\d+\.?\d*(e-\d+)? ?", cell) else cell for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


SPREADSHEETS = {
    "commas": lambda rows: delimited(rows, ","),
    "tabs": lambda rows: delimited(rows, "\t"),
    "all_quoted": lambda rows: delimited(rows, ",", quoting=csv.QUOTE_ALL),
    "semicolons_and_decimal_commas": lambda rows: delimited(rows, ";", ","),
    "tabs_and_decimal_commas": lambda rows: delimited(rows, "\t", ","),
    "empty_first_column": lambda rows: delimited([["", *row] for row in rows], ";"),
    "workbook": workbook,
}

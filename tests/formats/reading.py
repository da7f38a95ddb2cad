"""What the tests of the readers compare."""

import io

import numpy as np
import openpyxl

MATRIX = [[0, 2.5, 1200, 4], [3, 0, 5.25, 6], [7, 8, 0, 9], [1.5, 2, 3, 0]]
SYMMETRIC = [[0, 3, 4, 5], [3, 0, 6, 7], [4, 6, 0, 8], [5, 7, 8, 0]]
POINTS = [[1.5, 2], [3, 4.25], [7, 1], [2, 9], [8, 8]]


def distances(space):
    return space.distances.block(np.arange(space.n)).tolist()


def coordinates(space):
    return space.distances.coordinates.tolist()


def noticed(space, words):
    return any(words in notice for notice in space.notices)


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def labelled(matrix, labels="ABCD", corner=""):
    return [[corner, *labels], *([label, *row] for label, row in zip(labels, matrix, strict=True))]


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def stated(space, words):
    return words in space.origin.description

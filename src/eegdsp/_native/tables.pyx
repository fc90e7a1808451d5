# cython: boundscheck=False, wraparound=False, cdivision=True
"""The numbers in regular rows of text, each exactly as Python's float reads it."""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_FindChar
from libc.math cimport fma, isfinite
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

import numpy as np

cdef enum:
    SKIPPED = -1
    TEXT = -2
    MOST_DIGITS = 18  # that fit an int64
    EXACT_POWERS = 23  # of ten, that a double holds
    LONGEST_NUMBER = 63

cdef double POWERS[EXACT_POWERS]
POWERS[:] = [float(10**n) for n in range(EXACT_POWERS)]


def split_lines(str text):
    """The same as text.split("\\n"), which looks at one character at a time and is slower."""
    cdef Py_ssize_t start = 0, end, size = len(text)
    lines = []
    while (end := PyUnicode_FindChar(text, 10, start, size, 1)) >= 0:
        lines.append(text[start:end])
        start = end + 1
    lines.append(text[start:])
    return lines


def scan(list lines, str delimiter, bint decimal_comma, int width, list numeric, list textual):
    """The numeric columns as rows of an array, and the cells of each textual one.

    Returns None unless every line has `width` cells, no quote, and a finite number wherever one
    is wanted. A delimiter of None is any run of spaces and tabs.
    """
    cdef char separator = ord(delimiter or " "), point = ord("," if decimal_comma else ".")
    cdef Py_ssize_t row, size, column
    cdef const char *at
    cdef const char *end
    cdef const char *start
    cdef bint spaced = delimiter is None
    values = np.empty((len(numeric), len(lines)))
    roles = np.full(width, SKIPPED, np.intp)
    roles[textual], roles[numeric] = TEXT, range(len(numeric))
    cdef double[:, ::1] out = values
    cdef Py_ssize_t[::1] role = roles
    cdef list texts = [[] for _ in range(width)]

    for row in range(len(lines)):
        try:
            at = PyUnicode_AsUTF8AndSize(lines[row], &size)
        except UnicodeError:
            return None
        end = at + size
        if memchr(at, c'"', size):
            return None
        for column in range(width):
            if column and not spaced:
                if at == end:
                    return None
                at += 1
            if role[column] == SKIPPED and not spaced:
                while at[0] != separator and at < end:
                    at += 1
                continue
            at = past_blanks(at, end, separator, spaced)
            start = at
            if role[column] >= 0:
                at = read_number(at, point, &out[role[column], row])
                if not at or (spaced and at < end and not is_blank(at[0])):
                    return None
                at = past_blanks(at, end, separator, spaced)
                if not spaced and at < end and at[0] != separator:
                    return None
                continue
            while at < end and at[0] != separator and not (spaced and is_blank(at[0])):
                at += 1
            if spaced and at == start:
                return None
            if role[column] == TEXT:
                append_cell(texts[column], start, at - start)
        if past_blanks(at, end, separator, spaced) != end:
            return None
    return values, {column: texts[column] for column in textual}


cdef inline bint is_blank(char letter) noexcept:
    return letter == c' ' or letter == c'\t'


cdef inline bint is_digit(char letter) noexcept:
    return c'0' <= letter <= c'9'


cdef inline const char *past_blanks(
    const char *at, const char *end, char separator, bint spaced
) noexcept:
    while at < end and is_blank(at[0]) and (spaced or at[0] != separator):
        at += 1
    return at


cdef int append_cell(list cells, const char *start, Py_ssize_t size) except -1:
    """A marker seldom changes, so the last cell usually serves again."""
    cdef Py_ssize_t last_size = -1
    cdef const char *last = NULL
    if cells:
        last = PyUnicode_AsUTF8AndSize(cells[len(cells) - 1], &last_size)
    if last_size == size and not memcmp(last, start, size):
        cells.append(cells[len(cells) - 1])
    else:
        cells.append(start[:size].decode())
    return 0


cdef const char *read_number(const char *start, char point, double *value) except? NULL:
    """Returns where the number ends, or NULL if there is none. The text ends with a NUL."""
    cdef const char *at = start + (start[0] == c'-' or start[0] == c'+')
    cdef uint64_t digits = 0
    cdef Py_ssize_t count = 0, decimals = 0, exponent = 0, sign
    cdef char text[LONGEST_NUMBER + 1]
    while is_digit(at[0]):
        digits, count, at = 10 * digits + (at[0] - c'0'), count + 1, at + 1
    if at[0] == point or at[0] == c'.':
        at += 1
        while is_digit(at[0]):
            digits, decimals, at = 10 * digits + (at[0] - c'0'), decimals + 1, at + 1
    if not count + decimals:
        return NULL
    if at[0] == c'e' or at[0] == c'E':
        sign = -1 if at[1] == c'-' else 1
        at += 1 + (at[1] == c'-' or at[1] == c'+')
        if not is_digit(at[0]):
            return NULL
        while is_digit(at[0]):
            exponent, at = min(10 * exponent + (at[0] - c'0'), 99999), at + 1
        exponent *= sign
    if count + decimals <= MOST_DIGITS and divide(digits, decimals - exponent, value):
        if start[0] == c'-':
            value[0] = -value[0]
        return at

    if at - start > LONGEST_NUMBER:
        return NULL
    memcpy(text, start, at - start)
    text[at - start] = 0
    for count in range(at - start):
        if text[count] == point:
            text[count] = c'.'
    value[0] = PyOS_string_to_double(text, NULL, NULL)
    return at if isfinite(value[0]) else NULL


cdef inline bint divide(int64_t digits, Py_ssize_t power, double *value) noexcept:
    """digits / 10**power, correctly rounded. False where that takes more than doubles."""
    if not 0 <= power < EXACT_POWERS:
        return False
    cdef double high = <double>digits, divisor = POWERS[power]
    cdef double quotient = high / divisor
    value[0] = quotient
    if digits <= 1LL << 53:  # Both are exact, so the one rounding is the right one.
        return True
    # The remainder is exact. It settles the rounding unless that is nearly a tie.
    cdef double rest = (fma(-quotient, divisor, high) + (digits - <int64_t>high)) / divisor
    value[0] = quotient + rest * (1 - 1e-9)
    return value[0] == quotient + rest * (1 + 1e-9)

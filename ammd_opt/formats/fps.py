"""FPS, chemfp's text format for fingerprints: one in hexadecimal a line, a tab, and its name."""

import re

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory, check_points
from ammd_opt.formats.bits import bit_parts
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.stream import filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.checks import repeat_notices
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import quoted

_SIGN = re.compile(r"(#.*\n\s*)*?#(FPS1|num_bits ?=)", re.IGNORECASE)
_NAME = re.compile(r"\.fps(\.\w+)?$", re.IGNORECASE)
_RECORD = re.compile(r"(?:[0-9a-fA-F]{2})+\t")


def is_fps(text: Text) -> bool:
    """The header is optional, and without it only the file's name tells."""
    return bool(
        _SIGN.match(text.start) or (_NAME.search(text.source.name) and _RECORD.match(text.start))
    )


def read_fps(text: Text, options: Options) -> Parts:
    content, size, bits = bytearray(), 0, None
    labels: list[str] = []
    further: dict[int, list[str]] = {}
    for number, line in filled_lines(text):
        if (line := line.strip()).startswith("#"):
            bits = _declared_bits(number, line, bits)
            continue
        digits, *fields = line.split("\t") if "\t" in line else line.split(None, 1)
        fingerprint = _octets(number, digits)
        size = size or (len(fingerprint) if bits is None else -(-bits // 8))
        if len(fingerprint) != size or (bits and fingerprint[-1] >> (bits - 8 * size + 8)):
            raise InputError(
                f"line {number}: the fingerprint does not have the {bits or 8 * size:,} bits of "
                "this file. Give fingerprints of one kind, and the whole file."
            )
        content += fingerprint
        for at, field in enumerate(fields[1:], 3):
            cells = further.setdefault(at, [])
            cells += [""] * (len(labels) - len(cells)) + [field]
        labels.append(fields[0].strip() if fields else str(len(labels)))
        if not len(labels) % 2**14:
            check_points(len(labels))
            check_memory(2 * len(content), "reading these fingerprints")
    if not labels:
        raise InputError("there is a header but no fingerprint below it. Give the whole file.")
    packed = np.frombuffer(content, np.uint8).reshape(len(labels), size)
    parts = bit_parts(packed, bits or 8 * size, labels, options)
    parts.notices += repeat_notices(labels)
    parts.columns = {"id": labels} | {
        str(at): cells + [""] * (len(labels) - len(cells)) for at, cells in further.items()
    }
    return parts


def _declared_bits(number: int, line: str, bits: int | None) -> int | None:
    key, _, value = (part.strip() for part in line[1:].partition("="))
    if key.lower() != "num_bits":
        return bits
    if not is_count(value) or not int(value) or bits not in (None, int(value)):
        raise InputError(
            f"line {number}: num_bits is {quoted(value)}. Give one length for all fingerprints."
        )
    return int(value)


def _octets(number: int, digits: str) -> bytes:
    try:
        return bytes.fromhex(digits)
    except ValueError:
        raise InputError(
            f"line {number}: {quoted(digits)} is not pairs of hexadecimal digits. "
            "Write the fingerprint, a tab, and its name."
        ) from None

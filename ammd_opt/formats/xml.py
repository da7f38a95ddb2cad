"""The elements of an XML document, one by one."""

import re
from collections.abc import Iterator
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_nesting
from ammd_opt.formats.text import Text

ROOT = re.compile(r"(?:\s*+(?:<\?.*?\?>|<!--.*?-->))*+\s*+<(?:\w+:)?([\w.-]+)", re.DOTALL)


class _Reader:
    """Hands decoded text to the parser, which then ignores the declared encoding."""

    def __init__(self, text: Text) -> None:
        self._blocks = filter(None, text.blocks())
        self._started = False

    def read(self, size: int) -> str:
        block, started, self._started = next(self._blocks, ""), self._started, True
        return block if started else _with_prefixes(block.lstrip())


def _with_prefixes(start: str) -> str:
    """Declare the prefixes that exporters use without doing so. Only local names count here."""
    if (root := ROOT.match(start)) is None:
        return start
    declared = re.findall(r"xmlns:(\w+)", start[root.end() :].partition(">")[0])
    used = {"xsi", "gx", "atom", *re.findall(r"<(\w+):\w", start)} - {"xml", *declared}
    added = "".join(f' xmlns:{prefix}="{prefix}"' for prefix in sorted(used))
    return start[: root.end()] + added + start[root.end() :]


def tag_of(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def elements(text: Text) -> Iterator[tuple[str, Any, list[Any]]]:
    """Each element when it ends, after its tag, and before the elements that it is in."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    text.source.check_room(growth=6)
    outer: list[Any] = []
    try:
        for event, element in iterparse(_Reader(text), events=("start", "end")):
            if event == "start":
                outer.append(element)
                check_nesting(len(outer))
            else:
                yield tag_of(outer.pop()), element, outer
    except (ParseError, DefusedXmlException) as error:
        raise InputError(
            f"this is not sound, self-contained XML ({str(error)[:100]}). Save the file again."
        ) from error

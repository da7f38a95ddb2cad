"""The names of groups, as people type them."""

import unicodedata
from collections.abc import Iterable

from ammd_opt.spaces.texts import folded, quoted


def group_name(text: str) -> str:
    """Without what nobody sees: doubled or odd spaces, and how an accent is encoded."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "")
    return " ".join(text.split())


def case_notices(names: Iterable[str], flag: str, kind: str = "groups") -> list[str]:
    """Case may be a slip, or may matter, as in the genotypes Aa and AA. So it is only told."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(folded(name).rstrip(".,;"), []).append(name)
    twins = [" and ".join(map(quoted, one[:4])) for one in spellings.values() if len(one) > 1]
    more = f"; and {len(twins) - 5:,} more" if len(twins) > 5 else ""
    notice = f"{flag}: names that differ only by letter case or a full stop are separate {kind}"
    return [f"{notice}: {'; '.join(twins[:5])}{more}"] if twins else []

"""The lines of a list of samples that `plink2 --keep` reads."""

import re

from ammd_opt.core.errors import InputError
from ammd_opt.formats.plink import id_columns
from ammd_opt.spaces.parts import Verbatim
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import quoted

_ID = r"[^\s\0]++"


def sample_list(space: Space) -> Verbatim:
    """A line for each point. PLINK takes an ID without a family to be of the family 0."""
    (family, own), given = id_columns(space.columns), space.origin.verbatim
    if family and own:
        lines = map("\t".join, zip(space.columns[family], space.columns[own], strict=True))
        listed = Verbatim(".id", "#FID\tIID\n", list(lines))
    elif given and given.suffix == ".id" and any(x[:2] not in ("", "0\t") for x in given.records):
        listed = given
    else:
        listed = Verbatim(".id", "#IID\n", space.columns[own] if own else space.labels)
    text, line = "\0".join(["", *listed.records, ""]), r"\t".join([_ID] * len(listed.head.split()))
    if fault := re.search(rf"\0(?!{line}\0|\Z)", text):
        label = quoted(space.labels[text.count("\0", 0, fault.start())])
        raise InputError(
            f"-o: the pairs have family IDs, and {label} has none. Give a .fam file, or a table "
            "with the columns FID and IID, as --metadata."
            if listed is given
            else f"-o: the ID of {label} is empty or holds a space, which PLINK cannot read. "
            "Write a .txt or .csv file."
        )
    return listed

"""RDKit's part of the work. As a program, it answers one batch after another on its pipes."""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

BITS = {"morgan2": 2048, "morgan3": 2048, "rdkit": 2048, "maccs": 167}


class Batch(NamedTuple):
    """A row of bytes for each molecule, and the rows of those that could not be parsed."""

    packed: bytes
    failed: list[int]


def fingerprints(texts: list[str], kind: str, molfiles: bool) -> Batch:
    from rdkit import Chem, DataStructs, rdBase

    make, nothing = _generator(kind), bytes(-(-BITS[kind] // 8))
    parse: Any = Chem.MolFromMolBlock if molfiles else Chem.MolFromSmiles
    rows, failed = [], []
    silence = rdBase.BlockLogs()
    for row, text in enumerate(texts):
        # RDKit would take what follows a space for a name, and measure only half of the molecule.
        whole = molfiles or " " not in text.partition(" |")[0]
        molecule = parse(text) if whole else None
        if molecule is None or not molecule.GetNumAtoms():
            failed.append(row)
            rows.append(nothing)
        else:
            rows.append(DataStructs.BitVectToBinaryText(make(molecule)))
    del silence
    return Batch(b"".join(rows), failed)


def _generator(kind: str) -> Callable[[Any], Any]:
    from rdkit.Chem import rdFingerprintGenerator, rdMolDescriptors

    if kind == "maccs":
        return rdMolDescriptors.GetMACCSKeysFingerprint
    if kind == "rdkit":
        return rdFingerprintGenerator.GetRDKitFPGenerator(fpSize=BITS[kind]).GetFingerprint
    morgan = rdFingerprintGenerator.GetMorganGenerator(radius=int(kind[-1]), fpSize=BITS[kind])
    return morgan.GetFingerprint


def serve() -> None:
    # Whatever a library prints must not get among the answers.
    with open(os.dup(1), "wb") as answers, suppress(EOFError):
        os.dup2(2, 1)
        while True:
            pickle.dump(tuple(fingerprints(*pickle.load(sys.stdin.buffer))), answers)
            answers.flush()


if __name__ == "__main__":
    serve()

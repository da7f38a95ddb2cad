"""FPS files, with RDKit writing the fingerprints and measuring them."""

import gzip

import numpy as np
import pytest
from rdkit import Chem, DataStructs
from rdkit.Chem import MACCSkeys

from ammd_opt.core.errors import InputError
from tests.formats.reading import distances, npy

NAMES = ["ethanol", "acetic acid", "phenol", "007"]
PRINTS = [
    MACCSkeys.GenMACCSKeys(Chem.MolFromSmiles(smiles))
    for smiles in ("CCO", "CC(=O)O", "c1ccccc1O", "CN1CCCC1c1cccnc1")
]
TANIMOTO = [[1 - DataStructs.TanimotoSimilarity(a, b) for b in PRINTS] for a in PRINTS]
RECORDS = "".join(
    f"{DataStructs.BitVectToFPSText(bits)}\t{name}\n"
    for bits, name in zip(PRINTS, NAMES, strict=True)
)
HEADER = "#FPS1\n#num_bits=167\n#type=RDKit-MACCS166/2\n"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (HEADER + RECORDS, "input"),
        (gzip.compress((HEADER + RECORDS).encode()), "input"),
        ((HEADER + RECORDS).replace("\n", "\r\n"), "input"),
        (HEADER.removeprefix("#FPS1\n") + RECORDS, "input"),
        (RECORDS, "keys.fps"),
    ],
    ids=range(5),
)
def test_fps(load, content, name):
    space = load(content, name)
    assert (space.origin.format, space.labels) == ("fps", NAMES)
    np.testing.assert_allclose(distances(space), TANIMOTO, atol=1e-15)


def test_further_fields_are_columns(load):
    assert load("#FPS1\n01\ta\n03\tb\tCCO\n").columns == {"id": ["a", "b"], "3": ["", "CCO"]}


def test_another_metric_sees_only_the_declared_bits(load):
    differing = (PRINTS[0] ^ PRINTS[1]).GetNumOnBits()
    assert distances(load(HEADER + RECORDS, metric="cityblock"))[0][1] == differing
    assert load(HEADER + RECORDS, metric="l1").distances.coordinates.shape == (4, 167)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("0102\ta\n01\tb\n", "line 3: the fingerprint does not have the 16 bits"),
        ("#num_bits=12\n01f0\ta\n", "line 3: the fingerprint does not have the 12 bits"),
        ("01x2\ta\n", "line 2: '01x2' is not pairs of hexadecimal"),
        ("#num_bits=many\n", "line 2: num_bits"),
        ("#num_bits=8\n", "no fingerprint"),
    ],
)
def test_faulty_fps(load, body, message):
    with pytest.raises(InputError, match=message):
        load(f"#FPS1\n{body}")


def test_npy_keeps_booleans_and_32_bits(load):
    flags = np.array([list(bits) for bits in PRINTS], np.bool_)
    np.testing.assert_allclose(distances(load(npy(flags), metric="tanimoto")), TANIMOTO, atol=1e-15)
    assert load(npy(np.ones((5, 40), np.float32))).distances.coordinates.dtype == np.float32

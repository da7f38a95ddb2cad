"""SMILES and SDF, against RDKit's own distances."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from rdkit import Chem, DataStructs
from rdkit.Chem import MACCSkeys, rdFingerprintGenerator

from ammd_opt import Space
from ammd_opt.cli import main
from ammd_opt.formats.molecules import fingerprints
from tests.formats.reading import coordinates, distances, noticed, stated, table

SMILES = ["C", "CCO", "c1ccccc1O", "CC(=O)Oc1ccccc1C(=O)O", "C1CCNCC1", "[Na+].CC(=O)[O-]"]
NAMES = [str(4705 + 7 * at) for at in range(6)]
MAKERS = {
    "morgan2": rdFingerprintGenerator.GetMorganGenerator(radius=2).GetFingerprint,
    "morgan3": rdFingerprintGenerator.GetMorganGenerator(radius=3).GetFingerprint,
    "rdkit": Chem.RDKFingerprint,
    "maccs": MACCSkeys.GenMACCSKeys,
}
ROWS = list(zip(SMILES, NAMES, strict=True))


def expected(kind="morgan2"):
    vectors = [MAKERS[kind](Chem.MolFromSmiles(text)) for text in SMILES]
    apart = np.array([DataStructs.BulkTanimotoSimilarity(one, vectors, True) for one in vectors])
    return apart * (1 - np.eye(len(SMILES)))


def by_rdkit(writer):
    text = io.StringIO()
    with writer(text) as file:
        file.SetProps(["series"])
        for at, (smiles, name) in enumerate(ROWS):
            molecule = Chem.MolFromSmiles(smiles)
            molecule.SetProp("_Name", name)
            molecule.SetProp("series", "ab"[at % 2])
            file.write(molecule)
    return text.getvalue()


FILES = {
    "plain.smi": table(ROWS, " "),
    "rdkit.smi": by_rdkit(Chem.SmilesWriter),
    "rdkit.sdf": by_rdkit(Chem.SDWriter),
    "named.csv": table([("Canonical SMILES", "id"), *ROWS]),
    "unnamed.csv": table([("id", "structure", "pIC50"), *((b, a, 5.5) for a, b in ROWS)]),
    "bare.txt": table(ROWS, "\t"),
}


@pytest.mark.parametrize("name", FILES)
def test_molecules_in_any_form(load, name):
    space = load(FILES[name], name)
    assert space.labels == NAMES and np.allclose(distances(space), expected())


@pytest.mark.parametrize("kind", MAKERS)
def test_kinds_of_fingerprints(load, kind):
    spaces = load(FILES["rdkit.sdf"], fingerprint=kind), Space.from_points(SMILES, fingerprint=kind)
    assert all(np.allclose(distances(space), expected(kind)) for space in spaces)


def test_descriptors_beside_smiles_stay_the_coordinates(load):
    frame = pd.DataFrame({"smiles": SMILES, "mw": np.arange(6) * 9.5, "logp": np.arange(6) / 4})
    space = load(frame.to_csv(index=False))
    assert (space.labels, coordinates(space)[1]) == (SMILES, [9.5, 0.25])
    assert stated(space, "--fingerprint morgan2")
    assert np.allclose(distances(load(frame.to_csv(), fingerprint="morgan2")), expected())


@pytest.mark.parametrize(
    ("name", "place", "text"),
    [
        (
            "a.smi",
            "line 1: RDKit cannot parse the molecule 'oops'",
            f"oops 1\n{FILES['plain.smi']}",
        ),
        ("a.csv", "line 8: there is no molecule", FILES["named.csv"] + ",9\n"),
        ("a.csv", "line 8: RDKit cannot parse", FILES["named.csv"] + "CC O,9\n"),
        ("a.sdf", "line 1: RDKit cannot parse", "broken\n\n\nM  END\n$$$$\n" + FILES["rdkit.sdf"]),
    ],
)
def test_a_bad_molecule_is_named_or_skipped(advised, refusal, capfd, name, place, text):
    assert place in refusal(text, name)
    space = advised(text, "--missing skip", name)
    assert space.labels == NAMES and np.allclose(distances(space), expected())
    assert noticed(space, "left out 1 of 7") and capfd.readouterr().err == ""


def test_several_processes_keep_the_order(load, monkeypatch):
    monkeypatch.setattr(fingerprints, "_WORTH_A_PROCESS", 2)
    monkeypatch.setattr(fingerprints, "_BATCH", 1)
    told = []
    with fingerprints.parsing_with(2, lambda *counts: told.append(counts)):
        space = load(f"C1CC 1\n{FILES['plain.smi']}" * 2, "a.smi", missing="skip")
    assert np.allclose(distances(space), np.tile(expected(), (2, 2)))
    assert told == [(done, 14) for done in range(1, 15)]


@pytest.mark.parametrize("name", ["plain.smi", "rdkit.smi", "rdkit.sdf"])
def test_the_kept_molecules_come_back_as_written(tmp_path, capsys, name):
    end = "$$$$\n" if name.endswith("sdf") else "\n"
    records = [record + end for record in FILES[name].split(end)[:-1]]
    source, kept = tmp_path / name, tmp_path / f"kept{name[-4:]}"
    source.write_text(FILES[name])
    thin = ["thin", str(source), "--spacing", "0.01", "--quiet"]
    assert main([*thin, "--exclude", NAMES[-2], "-o", str(kept)]) == 0
    assert kept.read_text() == "".join(records[:-2] + records[-1:])
    assert main([*thin, "--exclude", f"@{kept}", "-o", str(tmp_path / f"rest{name[-4:]}")]) == 0
    assert (tmp_path / f"rest{name[-4:]}").read_text() == "".join(records[:-6] + records[-2:-1])


def test_the_extra_is_named(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit", None)
    assert "pip install 'ammd-opt[chem]'" in refusal(FILES["named.csv"])

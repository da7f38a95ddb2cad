"""`SpacedKFold`, alone and in scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ammd_opt import InputError, SpacedKFold

RNG = np.random.default_rng(0)
PLACES = RNG.random((60, 2))
FEATURES, CLASSES = RNG.random((60, 4)), np.arange(60) % 2


def test_the_training_set_is_every_point_that_is_far_enough():
    chain = np.arange(31.0)[:, None]
    splits = list(SpacedKFold(3, 1.5, tolerance=0).split(chain))
    for train, test in splits:
        assert train.tolist() == np.flatnonzero(cdist(chain, chain[test]).min(1) >= 1.5).tolist()
    tested = np.concatenate([test for _, test in splits])
    assert len(tested) == len(set(tested)) == 29
    assert any(set(train) - set(tested) for train, _ in splits)


def folds_of(splitter, *data):
    return [test.tolist() for _, test in splitter.split(*data)]


def test_what_is_measured():
    folds, square = SpacedKFold(3), RNG.random((12, 12))
    expected = folds_of(folds, PLACES)
    assert folds_of(folds, FEATURES, None, PLACES) == expected != folds_of(folds, FEATURES)
    assert folds_of(folds, pd.DataFrame(PLACES, columns=["x", "y"])) == expected
    assert folds_of(folds, csr_array(PLACES)) == folds_of(folds, PLACES.tolist()) == expected
    assert folds_of(SpacedKFold(3, metric="precomputed"), cdist(PLACES, PLACES)) == expected
    by_rows = folds_of(folds, np.hstack([square, np.zeros((12, 1))]))
    assert folds_of(folds, square) == folds_of(folds, pd.DataFrame(square)) == by_rows
    assert folds_of(folds, FEATURES, None, PLACES[:, 0]) == folds_of(folds, PLACES[:, :1])
    for test in folds_of(SpacedKFold(3, stratify=True, tolerance=0), PLACES, CLASSES):
        assert np.bincount(CLASSES[test]).tolist() == [10, 10]


def test_rows_without_a_place_are_in_no_set():
    places = np.where(np.arange(60)[:, None] == 7, np.nan, PLACES)
    for train, test in SpacedKFold(2, missing="skip").split(places):
        assert sorted([*train, *test, 7]) == list(range(60))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SpacedKFold(1), "n_splits is 1"),
        (lambda: SpacedKFold(2, -1), "above 0"),
        (lambda: SpacedKFold(2, stratify="kind"), "those of y"),
        (lambda: folds_of(SpacedKFold(2, stratify=True), PLACES), "Give them as y"),
        (lambda: folds_of(SpacedKFold(2), FEATURES, None, PLACES[:9]), "X has 60 rows"),
        (lambda: folds_of(SpacedKFold(2, 5), PLACES), "into one family"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_scikit_learn_takes_it():
    sklearn = pytest.importorskip("sklearn")
    from sklearn.model_selection import GridSearchCV, cross_val_score
    from sklearn.neighbors import KNeighborsClassifier

    model, folds, data = KNeighborsClassifier(1), SpacedKFold(3, 0.05), (FEATURES, CLASSES)
    expected = [
        model.fit(FEATURES[train], CLASSES[train]).score(FEATURES[test], CLASSES[test])
        for train, test in folds.split(FEATURES, groups=PLACES)
    ]
    assert cross_val_score(model, *data, groups=PLACES, cv=folds, n_jobs=2).tolist() == expected
    search = GridSearchCV(model, {"n_neighbors": [1, 3]}, cv=folds, n_jobs=2)
    means = search.fit(*data, groups=PLACES).cv_results_["mean_test_score"]
    assert means[0] == pytest.approx(np.mean(expected))
    with sklearn.config_context(enable_metadata_routing=True):
        nested = cross_val_score(search, *data, params={"groups": PLACES}, cv=folds)
    assert np.isfinite(nested).sum() == 3

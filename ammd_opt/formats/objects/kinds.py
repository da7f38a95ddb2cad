"""Telling what an object is without importing its library."""

import sys
from typing import Any


def is_instance(value: object, module: str, *names: str) -> bool:
    # Whoever holds such an object has imported its module, so there is no need to import it.
    home = sys.modules.get(module)
    return home is not None and isinstance(value, tuple(getattr(home, name) for name in names))


def is_networkx(value: object) -> bool:
    return is_instance(value, "networkx", "Graph")


def is_sparse(value: object) -> bool:
    return is_instance(value, "scipy.sparse", "sparray", "spmatrix")


def is_pandas_frame(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame")


def is_shape(value: object) -> bool:
    return is_instance(value, "shapely", "Geometry")


def is_from_rdkit(value: object) -> bool:
    return type(value).__module__.startswith("rdkit.")


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, float) and value != value)


def first_filled(values: Any) -> Any:
    return next((value for value in values if not is_null(value)), None)

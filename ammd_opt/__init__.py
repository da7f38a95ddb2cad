"""Max-min diversification with asymmetric distances, solved to proven optimality.

The names in ``__all__`` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ammd_opt.api.approx import approx
    from ammd_opt.api.exact import exact
    from ammd_opt.api.nearest import nearest
    from ammd_opt.api.split import split
    from ammd_opt.api.splitter import SpacedKFold
    from ammd_opt.api.thin import thin
    from ammd_opt.comparison.api import compare
    from ammd_opt.core.errors import InputError
    from ammd_opt.core.result import Interrupted, Result
    from ammd_opt.core.thinning import Thinning
    from ammd_opt.formats import read
    from ammd_opt.formats.space import Space
    from ammd_opt.proofs.verifier import verify

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "Interrupted",
    "Result",
    "Space",
    "SpacedKFold",
    "Thinning",
    "approx",
    "compare",
    "exact",
    "nearest",
    "read",
    "split",
    "thin",
    "verify",
]

# Loaded on first use, so that `--help` and the verifier never wait for Numba.
_HOMES = {
    "InputError": "core.errors",
    "Interrupted": "core.result",
    "Result": "core.result",
    "Space": "formats.space",
    "SpacedKFold": "api.splitter",
    "Thinning": "core.thinning",
    "approx": "api.approx",
    "compare": "comparison.api",
    "exact": "api.exact",
    "nearest": "api.nearest",
    "read": "formats",
    "split": "api.split",
    "thin": "api.thin",
    "verify": "proofs.verifier",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ammd_opt' has no attribute {name!r}")
    return getattr(import_module(f"ammd_opt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

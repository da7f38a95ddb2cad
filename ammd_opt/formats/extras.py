"""Libraries that only some users install."""

import importlib
from typing import Any

from ammd_opt.core.errors import InputError


def optional_module(name: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {name.partition('.')[0]}, which cannot be imported ({error}). "
            f"Install the extra {extra!r}: pip install 'ammd-opt[{extra}]'."
        ) from None

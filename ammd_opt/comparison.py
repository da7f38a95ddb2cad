"""Each method beside the proven optimum."""

from ammd_opt.rows import Row

__all__ = ["Row"]

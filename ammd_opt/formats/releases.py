"""The releases that read some inputs differently, and whose certificates must still hold.

Those certificates do not say how their input was read, so `verify` reads it as each release did.
A rule that came later asks for the release, as in `options.release >= V0_2`, and docs/upgrading.md
lists what such rules changed.

This list is closed. From 0.3.0 on, a certificate has the keywords that the readers inferred, so a
new rule need only leave the old reading within reach of those: see `Options.infer`.
"""

from enum import IntEnum


class Release(IntEnum):
    """A certificate of version v is from the release with the number v, or from a later one."""

    FIRST = 1  # 0.1.0, without `thin`
    SECOND = 2  # also 0.1.0
    THIRD = 3  # 0.2.0
    FOURTH = 4  # 0.3.0, and all later ones


FIRST, SECOND, V0_2, V0_3 = Release
CURRENT = V0_3

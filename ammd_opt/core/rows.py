"""One line of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ammd_opt.core.result import Result, plain
from ammd_opt.core.thinning import Thinning


@dataclass(frozen=True, kw_only=True)
class Row(Result):
    """One method's result on one input at one k, set beside the optimum.

    Attributes
    ----------
    input
        The path as it was given, or a name for an input from memory.
    ratio
        The value over the optimum. Where the optimum is unproven, the value over the best upper
        bound, which the true ratio cannot be below. None where there is no value.
    ratio_is_exact
        Whether the optimum is proven.
    optimum
        The optimum of this input at this k. None unless it is proven.
    certificate
        The file that shows the optimum or its bound, if one was written.
    error
        Why there is no result, or no certificate. `n` is 0 if the input could not be read.
    skipped
        Whether the error only says that this method cannot take this input.
    """

    input: str
    ratio: float | None = None
    ratio_is_exact: bool = False
    optimum: float | None = None
    certificate: str | None = None
    error: str | None = None
    skipped: bool = False

    @classmethod
    def of(cls, result: Result, input: str, **extras: Any) -> "Row":
        kept = {field.name: getattr(result, field.name) for field in fields(Result)}
        return cls(input=input, **kept | extras)

    @classmethod
    def failed(cls, input: str, n: int, k: int, method: str, error: str, **extras: Any) -> "Row":
        return cls(
            input=input,
            n=n,
            k=k,
            method=method,
            value=None,
            upper_bound=None,
            selection=[],
            indices=[],
            closest_pair=None,
            seconds={"read": 0.0, "solve": 0.0},
            notices=[],
            error=error,
            **extras,
        )

    @property
    def status(self) -> str:
        """A result's status, or "error" or "skipped"."""
        if self.error is None:
            return super().status
        return "skipped" if self.skipped else "error"

    def to_dict(self) -> dict[str, Any]:
        """One of the rows that `compare --json` prints."""
        document = {"input": self.input, **super().to_dict()}
        document |= {"ratio": self.ratio, "ratio_is_exact": self.ratio_is_exact}
        document["optimum"] = plain(self.optimum)
        optional = {"certificate": self.certificate, "error": self.error}
        return document | {name: text for name, text in optional.items() if text is not None}


@dataclass(frozen=True, kw_only=True)
class SpacingRow(Thinning):
    """The thinning of one input at one spacing.

    Attributes
    ----------
    input, certificate, error
        As in a `Row`. `spacing` is 0 if the input failed before any spacing was tried.
    """

    input: str
    certificate: str | None = None
    error: str | None = None

    @classmethod
    def of(cls, result: Thinning, input: str, **extras: Any) -> "SpacingRow":
        kept = {field.name: getattr(result, field.name) for field in fields(Thinning)}
        return cls(input=input, **kept | extras)

    @classmethod
    def failed(
        cls, input: str, n: int, spacing: float, error: str, unit: str | None = None
    ) -> "SpacingRow":
        unknown = ("count", "upper_bound", "first_fit", "closest_pair", "closest_distance")
        blank: dict[str, Any] = dict.fromkeys(unknown) | {"selection": [], "indices": []}
        blank |= {"seconds": {"read": 0.0, "solve": 0.0}, "notices": []}
        return cls(input=input, n=n, spacing=spacing, error=error, unit=unit, **blank)

    @property
    def status(self) -> str:
        """A thinning's status, or "error"."""
        return super().status if self.error is None else "error"

    def to_dict(self) -> dict[str, Any]:
        """One of the rows that `compare --spacing --json` prints."""
        optional = {"unit": self.unit, "certificate": self.certificate, "error": self.error}
        given = {name: text for name, text in optional.items() if text is not None}
        return {"input": self.input, **super().to_dict(), **given}


Rows = Sequence[Row] | Sequence[SpacingRow]

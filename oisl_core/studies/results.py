"""Result declarations: each result's name, label, unit and help text are defined with the code that computes it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, TypeVar, overload

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.units import NUMBER, Quantity

# A result: a float or, for a scenario that holds arrays, an array of its shape.
Value = float | Array
V = TypeVar("V", bound=Value, covariant=True)


@dataclass(frozen=True)
class Field:
    """A result's declaration. `name` is the same in Python, JSON and CSV, and ends in the unit."""

    name: str
    label: str
    quantity: Quantity = NUMBER
    symbol: str = ""
    help: str = ""
    lower_is_better: bool = False
    # What a link must have for this result not to be None.
    prerequisite: str = ""
    _: KW_ONLY
    # A probability of failure. Values too small to be credible are formatted as an upper bound.
    is_failure_probability: bool = False
    # The parameters of the "acquisition" group affect only the results that have this flag.
    depends_on_acquisition: bool = False
    # It worsens discontinuously where the link switches to a faster mode.
    worsens_at_faster_mode: bool = False
    # It describes both directions. With no partner it repeats another result, and is not shown.
    is_two_way: bool = False
    # It is None without tolerances, and costs tens of times as much as a nominal result with them.
    requires_tolerances: bool = False

    @property
    def is_in_db(self) -> bool:
        """Whether the result's values are logarithms already, as those in dB and dBm are."""
        return self.quantity.is_in_db

    @property
    def title(self) -> str:
        """The label and then the symbol, as in 'Peak gain A_0'."""
        return f"{self.label} {self.symbol}".rstrip()


class Results[V: Value]:
    """The base of a class that declares results. Each result has the type `V`, and the scenario's `shape`."""

    shape: tuple[int, ...]


class Result:
    """A lazily computed attribute that has the shape of its instance's scenario."""

    def __init__(self, compute: Callable[[Any], Array | None]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Results[V], owner: type | None = None) -> V:
        if instance is None:
            return self
        values: Any = self._compute(instance)
        if values is not None:
            values = unwrap_scalar(np.broadcast_to(values, instance.shape))
        # The instance attribute shadows this descriptor from now on.
        instance.__dict__[self._compute.__name__] = values
        return values


class OptionalResult(Result):
    """A result that is None where the chosen models do not have it."""

    def __get__(self, instance: Results[V], owner: type | None = None) -> V | None:  # type: ignore[override]
        return super().__get__(instance, owner)


@dataclass(frozen=True)
class _Declaration:
    """The decorator that names `field` after a method, and adds it to `fields`."""

    fields: Fields
    field: Field

    @overload
    def __call__(self, compute: Callable[[Any], Array]) -> Result: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, compute: Callable[[Any], Array | None]) -> OptionalResult: ...
    def __call__(self, compute: Callable[[Any], Array | None]) -> Result:
        name = compute.__name__
        docstring = compute.__doc__ or ""
        self.fields[name] = replace(self.field, name=name, help=" ".join(docstring.split()))
        return OptionalResult(compute)


class Fields(dict[str, Field]):
    """The declared results of one class by name, in the order of their declarations."""

    def declare(
        self,
        label: str,
        quantity: Quantity = NUMBER,
        symbol: str = "",
        *,
        lower_is_better: bool = False,
        prerequisite: str = "",
        is_failure_probability: bool = False,
        depends_on_acquisition: bool = False,
        worsens_at_faster_mode: bool = False,
        is_two_way: bool = False,
        requires_tolerances: bool = False,
    ) -> _Declaration:
        """Return a decorator that makes a method a result, with the method's name, and its docstring as the help.

        `Field` explains the keywords.
        """
        unnamed_field = Field(
            name="",
            label=label,
            quantity=quantity,
            symbol=symbol,
            lower_is_better=lower_is_better,
            prerequisite=prerequisite,
            is_failure_probability=is_failure_probability,
            depends_on_acquisition=depends_on_acquisition,
            worsens_at_faster_mode=worsens_at_faster_mode,
            is_two_way=is_two_way,
            requires_tolerances=requires_tolerances,
        )
        return _Declaration(self, unnamed_field)


def get_declared_fields(result_type: type) -> dict[str, Any]:
    """Return the declarations of a dataclass of results, by name. Each is in its field's metadata, under "result"."""
    return {
        field.name: replace(field.metadata["result"], name=field.name)
        for field in fields(result_type)
        if field.metadata
    }


def unwrap_scalar(values: Any) -> Any:
    """Return a Python scalar if `values` is 0-dimensional, and otherwise `values` unchanged."""
    return np.asarray(values).item() if np.ndim(values) == 0 else values

"""What every curve can do, and those that fit anywhere: a table's column, a polynomial, a user's function."""

import inspect
from collections.abc import Callable, Mapping
from functools import reduce
from operator import or_
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from optfish.common.aliases import Annotation, Data, Numeric
from optfish.common.declaration import Section, model_name, setting, suggestion
from optfish.common.errors import InputError

Measure = Literal["age", "length", "weight"]


class Curve(Section):
    """A function of one quantity, which takes a float, an array or a Pyomo expression."""

    @classmethod
    def __pydantic_init_subclass__(cls, **settings: object) -> None:
        """Lists the parameters in the docstring, so that their meanings are written only once, on the fields."""
        fields = {name: field.description for name, field in cls.model_fields.items() if field.description}
        summary, heading, examples = inspect.cleandoc(cls.__doc__ or "").partition("Examples\n")
        if fields and heading:
            entries = "".join(f"{name}\n    {meaning}\n" for name, meaning in fields.items())
            cls.__doc__ = f"{summary}Parameters\n----------\n{entries}\n{heading}{examples}"

    def __call__(self, x: Numeric) -> Numeric:
        raise NotImplementedError

    def mean_up_to(self, x: Numeric) -> Numeric:
        """The area under the curve from 0 to x, over x. For a smooth curve, by Gauss-Legendre quadrature."""
        nodes, weights = np.polynomial.legendre.leggauss(16)
        shares = ((nodes + 1) / 2).tolist()
        return sum(weight / 2 * self(share * x) for share, weight in zip(shares, weights.tolist(), strict=True))

    def breaks(self) -> tuple[float, ...]:
        """The arguments at which the curve has a kink or a jump."""
        return ()

    def numbers(self) -> dict[str, float]:
        """The continuous parameters, by name."""
        return {name: value for name, value in self if isinstance(value, float)}

    def with_numbers(self, numbers: Mapping[str, Numeric]) -> Self:
        """The same formula with anything in place of its numbers: Pyomo's mutable parameters, for one."""
        return self.model_copy(update=numbers)


class FromTable(Section):
    """Values from a column of the stock's table.

    Examples
    --------
    >>> price = curves.FromTable(column="price_2020")
    """

    model: Literal["table"] = "table"
    column: str | None = setting("the column, if it is not named after this section", default=None)


class Polynomial(Curve):
    """coefficients[0] + coefficients[1] x + coefficients[2] x^2 + ...

    Examples
    --------
    >>> round(float(curves.Polynomial(coefficients=[1, 2])(3)), 2)
    7.0
    """

    model: Literal["polynomial"] = "polynomial"
    coefficients: tuple[float, ...] = setting("from the constant up", min_length=1, max_length=12)

    def __call__(self, x: Numeric) -> Numeric:
        return reduce(lambda total, coefficient: total * x + coefficient, reversed(self.coefficients), 0.0)


class Custom(Curve):
    """A function of your own, in Python. A file records its name only, so a saved problem needs it given again.

    Examples
    --------
    >>> round(float(curves.Custom(function=lambda weight: 2 + weight)(1)), 2)
    3.0
    """

    model: Literal["custom"] = "custom"
    function: Callable[[Numeric], Numeric] | None = setting("the function", default=None, exclude=True)
    name: str | None = setting("what to call it in saved results", default=None)
    of: Measure | None = setting("its argument, if not the usual one for this section", default=None)

    def __call__(self, x: Numeric) -> Numeric:
        label = f"the custom curve '{self.name}'" if self.name else "the custom curve"
        if self.function is None:
            raise InputError(f"{label} was not saved with the problem. Pass the function again, with problem.replace.")
        try:
            if not isinstance(x, np.ndarray):
                return self.function(x)
            try:
                return np.broadcast_to(np.asarray(self.function(x), float), x.shape)
            except (TypeError, ValueError):  # written for one number at a time
                return np.vectorize(self.function, otypes=[float])(x)
        except Exception as error:
            raise InputError(
                f"{label} failed with {type(error).__name__}: {str(error).partition(chr(10))[0]}. A curve inside the "
                "model also gets Pyomo expressions: use arithmetic, optfish.curves.exp and log, and no if."
            ) from error


def one_of(*curves: type[Section], custom: type[Custom] | None = Custom) -> Annotation:
    """The type of a section that holds any of these curves, chosen by its `model`, or a plain function."""
    names = [str(model_name(curve)) for curve in curves]

    allowed = [*names, "custom"] if custom else names

    def choose(value: Data) -> Data:
        if custom and callable(value) and not isinstance(value, Section):
            return custom(function=value, name=getattr(value, "__name__", None))
        given = as_mapping(value)
        if given.get("model") not in allowed:
            if "model" in given:
                raise InputError(f"no model '{given['model']}'. {suggestion(str(given['model']), names, 'models')}")
            if "table" not in names or given.keys() - {"column"}:
                raise InputError(f"say which this is, with model = one of: {', '.join(names)}.")
            return {"model": "table", **given}
        return value

    def as_mapping(value: Data) -> Mapping[str, Data]:
        if isinstance(value, Section | Mapping):
            return dict(value)
        raise InputError(f"this is a section, with its own keys. Set its model to one of: {', '.join(names)}.")

    return Annotated[
        reduce(or_, filter(None, (*curves, custom))), Field(discriminator="model"), BeforeValidator(choose)
    ]

"""The choices that an import leaves to the user."""

from typing import Annotated, Literal

from pydantic import PlainValidator

from optfish.common.aliases import Document
from optfish.common.declaration import Section, setting
from optfish.readers.numbers import first_and_last

Range = Annotated[tuple[int, int], PlainValidator(first_and_last)]


class Options(Section):
    stock: str | None = setting("which stock of a file that holds several", default=None)
    fbar: Range | None = setting("the ages of mean F", default=None)
    average: Range | None = setting("the years to average", default=None)
    selectivity_years: Range | None = setting("the years of the selectivity", default=None)
    start_year: int | None = setting("the year whose numbers are the initial stock", default=None)
    min_age: int | None = setting("the youngest age", default=None, ge=0)
    plus_group: int | None = setting("the oldest age", default=None, ge=1)
    no_plus_group: bool = setting("whether older fish are dropped", default=False)
    recruitment: Literal["best", "beverton_holt", "ricker", "hockey_stick", "constant"] = setting(
        "the curve", default="best"
    )
    recruitment_years: Range | None = setting("the years of recruits that it is fitted to", default=None)
    lag: int | None = setting("the years from spawning to recruits", default=None, ge=0, le=50)
    recruits: float | None = setting("constant recruits, in thousands", default=None, gt=0)
    steepness: float | None = setting("of a Beverton-Holt or Ricker curve", default=None, gt=0.2, le=1000)
    unfished_recruits: float | None = setting("of that curve, in thousands", default=None, gt=0)
    last_data_year: int | None = setting("later years are a projection", default=None, ge=1, le=9999)
    weight_unit: Literal["kg", "g"] | None = setting("of the files", default=None)
    numbers_unit: Literal["fish", "thousands", "millions"] | None = setting("of the files", default=None)
    files: Document = setting("a file for each of some quantities", default_factory=dict)
    values: dict[str, float | tuple[float, ...]] = setting(
        "a number, or one for each age, for some", default_factory=dict
    )

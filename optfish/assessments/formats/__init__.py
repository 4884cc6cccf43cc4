"""The formats that hold a whole assessment in one file.

To add one, write a module with `recognises` and `read`, and list it in `FORMATS`. Assessments that are spread over
many tables, as in Lowestoft files or a TAF folder, are read by `assessments.folder`.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from optfish.assessments.record import Assessment

from . import asap, flr_csv, r_data, stock_synthesis


class Format(NamedTuple):
    """`recognises(path, head)` tells from a file's name and first bytes whether it is of this format. It is asked of
    every file in a folder, so it must be quick and never raise.

    `read(path, stock)` gets the name given with `--stock`, or None. It raises InputError for a damaged file, for a
    model that optfish cannot hold, and for a file of several stocks when none is chosen (see `choosing.choose_stock`).

    `holds_assessment(path)` tells, for a file that was found in a folder, whether it is worth reading. It may be slow.
    """

    name: str
    recognises: Callable[[Path, bytes], bool]
    read: Callable[[Path, str | None], Assessment]
    holds_assessment: Callable[[Path], bool] = lambda path: True


FORMATS = (
    Format("a report of Stock Synthesis", stock_synthesis.recognises, stock_synthesis.read),
    Format("the output of ASAP", asap.recognises, asap.read, asap.holds_assessment),
    Format("an R data file", r_data.recognises, r_data.read, r_data.holds_assessment),
    Format("an FLStock as a long table", flr_csv.recognises, flr_csv.read),
)

"""How a command hands over its result: as text or JSON on stdout, and as a saved folder."""

from pathlib import Path
from typing import TYPE_CHECKING

from optfish.common.files import json_text
from optfish.output.terminal import print_view, say

if TYPE_CHECKING:
    from optfish.estimate.result import Estimate
    from optfish.results.solution import Solution
    from optfish.results.study_table import Results
    from optfish.results.view import Viewable


def check_out(out: Path | None, record: str) -> None:
    """Raises now, before any long work, if saving there is sure to be refused."""
    if out is not None:
        from optfish.output.records import check_folder

        check_folder(out, record)


def hand_over(result: "Solution | Results | Estimate", out: Path | None, as_json: bool) -> None:
    """Text comes before saving, so that it is not lost if that fails. JSON comes after, since an error is JSON too."""
    if not as_json:
        print_view(result.view())
    if out is not None:
        result.save(out)
    if as_json:
        print(json_text(result.document()))
    elif out is not None:
        say(f"Saved in {out}.")


def show(result: "Viewable", as_json: bool, saved_in: Path | None) -> None:
    """For a result that has saved itself."""
    if as_json:
        print(json_text(result.document()))
        return
    print_view(result.view())
    if saved_in is not None:
        say(f"Saved in {saved_in}.")

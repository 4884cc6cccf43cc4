"""Plants errors in the finished summary and tables of a solve, just before its checks read them."""

import copy
import inspect

import numpy as np
import pytest

import optfish


def failed_checks(problem):
    with pytest.raises(optfish.VerificationError) as caught:
        problem.solve()
    return {check.name for check in caught.value.solution.checks if check.status == "failed"}


def distort(monkeypatch, owner, name, change):
    """Passes whatever `owner.name` returns through `change`."""
    honest = getattr(owner, name)

    def distorted(*arguments, **keywords):
        return change(honest(*arguments, **keywords))

    # A class method comes already bound to its class.
    monkeypatch.setattr(owner, name, staticmethod(distorted) if inspect.ismethod(honest) else distorted)


def numeric_places(summary, tables):
    """Every figure and column that holds a number other than zero, as (table, name). The summary's table is None."""
    places = [(None, name, value) for name, value in summary.items()]
    places += [(table, name, cells) for table, columns in tables.items() for name, cells in columns.items()]
    return [
        (table, name)
        for table, name, cells in places
        if np.asarray(cells).dtype.kind == "f" and np.abs(np.nan_to_num(cells)).max(initial=0) > 1e-9
    ]


def unnoticed_errors(summary, tables, verdict, factor):
    """Multiplies each figure and column in turn. Returns those for which `verdict(summary, tables)` fails no check."""
    assert not [check for check in verdict(summary, tables) if check.status == "failed"]
    places, unnoticed = numeric_places(summary, tables), []
    assert len(places) >= 15
    for table, name in places:
        wrong_summary, wrong_tables = copy.deepcopy((summary, tables))
        holder = wrong_summary if table is None else wrong_tables[table]
        holder[name] = np.multiply(holder[name], factor)
        with np.errstate(all="ignore"):
            if not any(check.status == "failed" for check in verdict(wrong_summary, wrong_tables)):
                unnoticed.append((table, name))
    return unnoticed


def arguments_of(monkeypatch, owner, name, problem):
    """Solves the problem, and returns the arguments of the last call to `owner.name`."""
    honest, calls = getattr(owner, name), []
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, lambda *arguments: calls.append(arguments) or honest(*arguments))
        problem.solve()
    return calls[-1]

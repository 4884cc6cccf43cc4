"""What a release has promised: its names, and that its files open."""

import inspect
import shutil
from pathlib import Path

import pytest
from typer.main import get_command

import optfish
from optfish.cli import app
from optfish.common.declaration import Section, model_name, sections_of
from optfish.kinds.register import kind_named, kind_names

HERE = Path(__file__).parent
STORED = HERE / "format_1"


def signature(name, function):
    """A line for each argument, with its place if it can be given by place."""
    yield name
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({place if one.kind == one.POSITIONAL_OR_KEYWORD else '*'} {one.name})"


def python_names():
    for module in optfish, optfish.curves, optfish.estimate, optfish.solvers:
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            yield from signature(full, thing) if inspect.isfunction(thing) else [full]
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                if not member.startswith(("_", "model_")) and (
                    thing is optfish.Problem or not issubclass(thing, Section)
                ):
                    yield from (
                        signature(f"{full}.{member}", value) if inspect.isfunction(value) else [f"{full}.{member}"]
                    )


def flags(name, command):
    yield name
    yield from (f"{name} {flag}" for option in command.params for flag in option.opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", inner)


def keys(path, section):
    yield from (f"{path}.{key}" for key in section.model_fields if key != "model")
    for key in section.model_fields or ["NAME"]:
        for option in sections_of(section, key):
            yield from keys(f"{path}.{key}" + f"[{model_name(option)}]" * bool(model_name(option)), option)


def public_names():
    of_kinds = (key for name in kind_names() for key in keys(name, kind_named(name).declaration))
    return {*python_names(), *flags("optfish", get_command(app)), *of_kinds}


def test_the_public_names_are_pinned():
    pinned, now = set((HERE / "public_names.txt").read_text().splitlines()), public_names()
    assert pinned - now == set(), "these are promised, and are gone"
    assert now - pinned == set(), "add these to public_names.txt, if they are meant to last"


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("age_structured", 42.0517),
        ("rule", 11670700000.0),
        ("biomass", 106.906),
        ("size_game", 2.55306),
        ("open_access", 800.32),
        ("size_spectrum", 574000000.0),
    ],
)
def test_a_stored_problem_gives_its_answer(name, objective):
    assert optfish.load(STORED / f"{name}.toml").solve().summary["objective"] == pytest.approx(objective, rel=1e-4)


def test_a_stored_solution_opens_whole(tmp_path):
    solution = optfish.load_solution(STORED / "solution")
    assert (
        solution.verified
        and list(solution.tables) == ["years", "ages", "cohort", "limits"]
        and len(solution.checks) == 7
    )
    assert solution.problem.solve().summary["objective"] == pytest.approx(solution.summary["objective"])
    assert optfish.load_solution(solution.save(tmp_path)).summary == solution.summary


def test_a_stored_sweep_opens_and_resumes(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    assert list(optfish.load_results(folder)["status"]) == ["optimal", "not_run"]
    resumed = optfish.sweep(STORED / "biomass.toml", {"price.level": [1, 2]}, out=folder)
    assert list(resumed["status"]) == ["optimal"] * 2 and resumed._study.summary["resumed"] == 1

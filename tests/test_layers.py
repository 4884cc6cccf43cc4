"""Imports run one way, without cycles, and shared code knows no kind."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from typing import NamedTuple

from locations import ROOT

from optfish.kinds.register import kind_names

# A module may import from its own part, and from the parts in earlier rows.
LAYERS = [
    {"solvers"},
    {"common"},
    {"curves", "readers", "cases", "errors"},
    {"problems"},
    {"formulations"},
    {"results"},
    {"kinds"},
    {"output"},
    {"studies", "estimate"},
    {"assessments", "papers"},
    {"cli"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
# The only functions that import from a later layer. They are what lets a user write `problem.solve().plot()`.
CONVENIENCE_METHODS = {
    "optfish.problems.base": {"solve", "build", "simulate", "_repr_html_"},
    "optfish.results.solution": {"view", "plot", "save", "_repr_html_"},
    "optfish.results.study_table": {"__call__", "save"},  # the call is `results.plot()`
}
# The results of those methods, and the solution that an error carries, are named in annotations.
ANNOTATIONS_OF_LATER_LAYERS = {"optfish.problems.base", "optfish.common.errors"}
# Their job is about one kind: reading assessments into it, its papers, or its commands.
MAY_NAME_A_KIND = ("optfish.kinds.register", "optfish.assessments", "optfish.estimate", "optfish.papers", "optfish.cli")


class Import(NamedTuple):
    module: str
    imported: str
    function: str | None  # in which it stands
    for_annotations: bool


def source_files():
    """By the name that each has once it is installed. The package's own __init__ only gathers the public names."""
    files = {}
    for folder in "optfish", "formulations", "solvers":
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            name = ".".join(parts if folder == "optfish" else ("optfish", *parts))
            files[name.removesuffix(".__init__")] = path
    return {name: path for name, path in files.items() if name not in ("optfish", "optfish.__main__")}


FILES = source_files()


def imports_in(module, node, function=None, for_annotations=False):
    if isinstance(node, ast.Import):
        yield from (Import(module, alias.name, function, for_annotations) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        package = module if FILES[module].name == "__init__.py" else module.rpartition(".")[0]
        source = resolve_name("." * node.level + (node.module or ""), package)
        for alias in node.names:
            submodule = f"{source}.{alias.name}"
            yield Import(module, submodule if submodule in FILES else source, function, for_annotations)
    elif isinstance(node, ast.FunctionDef):
        function = node.name
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        for child in node.orelse:
            yield from imports_in(module, child, function)
        node, for_annotations = ast.Module(node.body, []), True
    for child in ast.iter_child_nodes(node):
        yield from imports_in(module, child, function, for_annotations)


IMPORTS = [found for module, path in FILES.items() for found in imports_in(module, ast.parse(path.read_text("utf-8")))]
INNER = [found for found in IMPORTS if found.imported in FILES]


def part(module):
    return module.split(".")[1]


def kind(module):
    return next((word for word in module.split(".") if word in kind_names()), None)


def is_convenience(found):
    return found.function in CONVENIENCE_METHODS.get(found.module, ())


def runs_the_wrong_way(found):
    own, other = part(found.module), part(found.imported)
    return own != other and LEVEL[other] >= LEVEL[own]


def at_run_time():
    """What each module imports, on loading or later."""
    graph = {module: set() for module in FILES}
    for found in IMPORTS:
        if not found.for_annotations and not is_convenience(found) and found.imported != found.module:
            graph[found.module].add(found.imported)
    return graph


def test_imports_run_one_way():
    wrong = [found for found in INNER if runs_the_wrong_way(found) and not is_convenience(found)]
    assert [
        found for found in wrong if not (found.for_annotations and found.module in ANNOTATIONS_OF_LATER_LAYERS)
    ] == []


def test_each_named_convenience_method_needs_its_exception():
    needed = {(found.module, found.function) for found in INNER if runs_the_wrong_way(found) and is_convenience(found)}
    assert needed == {(module, name) for module, names in CONVENIENCE_METHODS.items() for name in names}


def test_no_imports_are_circular():
    assert len(list(TopologicalSorter(at_run_time()).static_order())) >= len(FILES)  # it raises on a cycle


def test_only_the_last_layers_go_through_the_public_names():
    through_the_top = {found.module for found in IMPORTS if found.imported == "optfish" and not found.for_annotations}
    assert {part(module) for module in through_the_top - {"optfish.output.storage"}} <= {"papers", "cli"}  # the version


def test_shared_code_names_no_kind():
    shared = [module for module in FILES if kind(module) is None and not module.startswith(MAY_NAME_A_KIND)]
    assert [found for found in INNER if found.module in shared and kind(found.imported)] == []
    for module in shared:
        nodes = ast.walk(ast.parse(FILES[module].read_text("utf-8")))
        assert not [node for node in nodes if isinstance(node, ast.Constant) and node.value in kind_names()], module


def test_every_kind_has_the_same_files():
    for name in kind_names():
        expected = {
            *(f"optfish.problems.{name}.{job}" for job in ("declaration", "sections", "parameters")),
            *(f"optfish.formulations.{name}.{job}" for job in ("equations", "params", "scaling", "reading")),
            *(f"optfish.kinds.{name}.{job}" for job in ("kind", "simulator", "checks", "solve", "view", "plots")),
        }
        assert expected - FILES.keys() == set()


def test_no_simulator_reaches_pyomo_or_a_formulation():
    graph = at_run_time()
    for name in kind_names():
        reached, waiting = set(), {f"optfish.kinds.{name}.{job}" for job in ("simulator", "given_policy")}
        while waiting:
            reached |= waiting
            waiting = {other for module in waiting for other in graph.get(module, ())} - reached
        solver_side = [module for module in reached if module.startswith(("pyomo", "casadi", "optfish.formulations"))]
        assert set(solver_side) <= {"pyomo.core.expr"}, name  # which a curve uses only when it is given an expression


def test_neither_side_is_given_the_declaration():
    """The formulation and the simulator take the parameters record."""
    sides = [found for found in INNER if part(found.module) == "formulations" or found.module.endswith(".simulator")]
    assert [found for found in sides if found.imported.endswith(".declaration") and kind(found.imported)] == []


def test_private_access_and_untyped_values_stay_rare():
    text = "".join(path.read_text("utf-8") for path in FILES.values())
    exceptions = re.findall(r"noqa: SLF001.*", text)
    assert len(exceptions) <= 30 and all("(" in reason for reason in exceptions)
    assert len(re.findall(r"\bAny\b", text)) < 15 * text.count("\n") / 1000

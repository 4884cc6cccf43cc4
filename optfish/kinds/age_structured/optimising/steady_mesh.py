"""Finds the mesh of a steady state: the one at which the model's multipliers ask for neither a finer nor a wider."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from optfish.common.errors import InputError, NotSolvedError
from optfish.kinds.findings import Findings
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.solvers import SolverError

from . import golden_rule

_MESHES = 9
_FAILURES = (NotSolvedError, SolverError, InputError)


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    from scipy.optimize import brentq

    least, most = parameters_of(problem).mesh_range

    def at(mesh: float) -> Findings:
        workspace.progress(f"a mesh of {mesh:.6g}")
        return golden_rule.solve(problem.replace({"selectivity.midpoint": mesh}), workspace.quiet())

    def slope(mesh: float, otherwise: float = np.nan) -> float:
        """`otherwise` stands for it where there is no steady state, or no fishing."""
        try:
            findings = at(mesh)
        except _FAILURES:
            return otherwise
        assert findings.optimum is not None
        model, result = findings.optimum
        is_fished = findings.summary["effort"] > parameters_of(problem).fleet.effort_for(1e-7)
        return float(result.sensitivities([model.formulation.model.mesh])[0]) if is_fished else otherwise

    meshes = np.linspace(least, most, _MESHES).tolist()
    slopes = dict(zip(meshes, map(slope, meshes), strict=True))
    candidates = [bound for bound, side in ((least, -1), (most, 1)) if side * slopes[bound] >= 0]
    for finer, wider in pairwise(meshes):
        if slopes[finer] > 0 and not slopes[wider] > 0:
            candidates.append(brentq(slope, finer, wider, args=(-slopes[finer],), xtol=1e-10 * (most - least)))
        elif np.isnan(slopes[finer]) and slopes[wider] < 0:
            candidates.append(brentq(slope, finer, wider, args=(-slopes[wider],), xtol=1e-10 * (most - least)))
    verified = {}
    for mesh in candidates:
        with suppress(*_FAILURES):
            findings = at(mesh)
            if all(check.status != "failed" for check in findings.checks):
                verified[mesh] = findings.summary["objective"]
    if candidates and not verified:
        raise NotSolvedError(
            f"There is no optimal steady state: the gain rises up to a mesh of {candidates[0]:.4g}, where none could "
            'be verified. Narrow policy.min_mesh and policy.max_mesh, or solve with policy.form = "path".',
            "no_steady_state",
        )
    findings = at(max(verified, key=verified.__getitem__, default=meshes[_MESHES // 2]))
    if len(verified) > 1:
        listing = ", ".join(f"{mesh:.4g}" for mesh in sorted(verified))
        findings.notes.append(f"Several meshes are locally best ({listing}). This one has the largest steady gain.")
    return findings

"""The Ipopt and MUMPS inside the casadi wheel."""

import contextlib
import io
import re
import threading
import weakref
from collections.abc import Callable, Sequence

import casadi
import numpy as np
from numpy.typing import ArrayLike

from optfish.solvers.aliases import Options, Symbolic
from optfish.solvers.errors import SolverUnavailableError
from optfish.solvers.program import Program, SparsePattern

from .common import IPOPT_EXITS, Outcome, Start, deferred_interrupt, linked_ipopt_options

_STATUS = {name: status for _, name, status in IPOPT_EXITS}
_ONE_AT_A_TIME = threading.Lock()  # MUMPS keeps global state
casadi.has_nlpsol("ipopt")  # loads the library now, with the other imports


class _Callback(casadi.Callback):  # type: ignore[misc]
    """A CasADi function made of one Python function for each output. Only the outputs asked for are computed."""

    def __init__(
        self, name: str, sizes: Sequence[int], outputs: Sequence[tuple[Symbolic, Callable[..., ArrayLike]]]
    ) -> None:
        super().__init__()
        self._sizes, self._outputs = sizes, outputs
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, position: int) -> Symbolic:
        return casadi.Sparsity.dense(self._sizes[position])

    def get_sparsity_out(self, position: int) -> Symbolic:
        return self._outputs[position][0]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[memoryview], results: Sequence[memoryview]) -> int:
        inputs = [
            np.frombuffer(buffer) if buffer else np.zeros(size)
            for buffer, size in zip(arguments, self._sizes, strict=True)
        ]
        for buffer, (_, compute) in zip(results, self._outputs, strict=True):
            if buffer:
                np.frombuffer(buffer)[:] = compute(*inputs)
        return 0


class _Interface:
    """A program's callbacks, and an Ipopt for each set of options used with them."""

    def __init__(self, owner: Program) -> None:
        program = weakref.proxy(owner)  # the program holds this object, and should take it along when it goes
        n, m = len(program.free), len(program.enforced)
        dense = casadi.Sparsity.dense
        f = dense(1), lambda x, _: program.objective(x)
        g = dense(m), lambda x, _: program.constraints(x)
        gradient = dense(n), lambda x, _: program.gradient(x)
        jacobian = _sparsity(program.jacobian_pattern, m, n), lambda x, _: program.jacobian(x)
        hessian = _sparsity(program.hessian_pattern, n, n), lambda x, _, weight, y: program.hessian(x, y, weight[0])
        self._f, self._g = _Callback("f", [n, 0], [f]), _Callback("g", [n, 0], [g])
        self.interrupts = interrupts = [threading.Event()]
        self._settings = {
            "grad_f": _Callback("grad_f", [n, 0], [f, gradient]),
            "jac_g": _Callback("jac_g", [n, 0], [g, jacobian]),
            "hess_lag": _Callback("hess_lag", [n, 0, 1, m], [hessian]),
            "iteration_callback": _Callback(
                "stop", [0] * casadi.nlpsol_n_out(), [(dense(1), lambda *_: interrupts[0].is_set())]
            ),
            **dict.fromkeys(("print_time", "show_eval_warnings", "calc_lam_p", "error_on_fail"), False),
            "no_nlp_grad": True,
        }
        x, p = casadi.MX.sym("x", n), casadi.MX.sym("p", 0)
        self._problem = {"x": x, "p": p, "f": self._f(x, p), "g": self._g(x, p)}
        self._solvers: dict[object, Symbolic] = {}

    def solver(self, options: Options) -> Symbolic:
        key = tuple(sorted(options.items()))
        if key not in self._solvers:
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    settings = self._settings | {"ipopt": options}
                    self._solvers[key] = casadi.nlpsol("optfish", "ipopt", self._problem, settings)
            except RuntimeError as error:
                reason = re.sub(r"^.*\.[ch]pp:\d+: ", "", str(error).strip().splitlines()[-1])
                raise SolverUnavailableError(f"Ipopt rejects the solver options: {reason}") from None
        return self._solvers[key]


def _sparsity(pattern: SparsePattern, height: int, width: int) -> Symbolic:
    starts = np.searchsorted(pattern.columns, np.arange(width + 1))
    return casadi.Sparsity(height, width, starts.tolist(), pattern.rows.tolist())


def run(program: Program, start: Start, options: Options) -> Outcome:
    inputs = {"x0": start.x, "lbx": program.lower, "ubx": program.upper}
    inputs |= {"lbg": program.row_lower, "ubg": program.row_upper}
    if start.multipliers is not None:
        inputs |= {"lam_g0": start.multipliers, "lam_x0": program.bound_multipliers(start.x, start.multipliers)}
    outputs = {"x": start.x.copy(), "lam_g": np.zeros(len(program.enforced))}
    with _ONE_AT_A_TIME, deferred_interrupt() as interrupt:
        if "ipopt" not in program.backend_cache:
            program.backend_cache["ipopt"] = _Interface(program)
        interface = program.backend_cache["ipopt"]
        interface.interrupts[0] = interrupt
        solver = interface.solver(linked_ipopt_options(start, options))
        buffer, solve = solver.buffer()
        for name, array in inputs.items():
            if array.size:
                buffer.set_arg(solver.index_in(name), array.data)
        for name, array in outputs.items():
            if array.size:
                buffer.set_res(solver.index_out(name), array.data)
        solve()
        stats = buffer.stats()
    message = stats["return_status"]
    if message == "Invalid_Option":
        raise SolverUnavailableError(f"Ipopt cannot run with these solver options: {dict(options)}.")
    status = _STATUS.get(message, "failed")
    return Outcome(status, message.replace("_", " ").lower(), outputs["x"], outputs["lam_g"], stats["iter_count"])

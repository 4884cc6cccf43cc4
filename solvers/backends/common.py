"""What the back ends share: their input and output, Ipopt's options and exits, and Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from optfish.solvers.aliases import Options
from optfish.solvers.arrays import Floats


class Start(NamedTuple):
    """A `close` start gets almost no barrier, so a few Newton steps reach the optimum, and it gets only a few."""

    x: Floats
    close: bool = False
    multipliers: Floats | None = None  # only for a close start


class Outcome(NamedTuple):
    """The multipliers are those of the Lagrangian f + multipliers @ g."""

    status: str
    message: str
    x: Floats
    multipliers: Floats
    iterations: int | None


# The program comes scaled, so these tolerances are relative to the size of each variable and row.
IPOPT_OPTIONS: Options = {
    "tol": 1e-9,
    "compl_inf_tol": 1e-11,  # the barrier's last weight, which blurs prices in heavily discounted stages
    "acceptable_iter": 0,
    "bound_relax_factor": 1e-13,  # more would let a collapsed stock go below zero
    "nlp_scaling_method": "none",
    "max_iter": 1000,
}
_QUIET = {"print_level": 0, "sb": "yes", "option_file_name": ""}  # or a stray ipopt.opt would change the solve
# Orderings other than QAMD take quadratic time on a variable that appears in every year.
_MUMPS = {"mumps_pivot_order": 6, "mumps_permuting_scaling": 0, "mumps_mem_percent": 100}
# The barrier starts under compl_inf_tol, or lowering it would cost two iterations. A good guess can be off by the same
# little in every stage, and that adds up, so the constraints are held tighter.
_CLOSE = {"mu_init": 1e-12, "constr_viol_tol": 1e-12, "mu_strategy": "monotone", "bound_mult_init_method": "mu-based"}
_FEW_ITERATIONS = 20
_WARM = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-9,
    "warm_start_bound_frac": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "warm_start_slack_bound_frac": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
}

# Ipopt's exits: its number, its name, and our status. Every other exit is "failed".
IPOPT_EXITS = (
    (0, "Solve_Succeeded", "optimal"),
    (1, "Solved_To_Acceptable_Level", "acceptable"),
    (2, "Infeasible_Problem_Detected", "infeasible"),
    (4, "Diverging_Iterates", "unbounded"),
    (-1, "Maximum_Iterations_Exceeded", "iteration_limit"),
    (-4, "Maximum_CpuTime_Exceeded", "time_limit"),
    (-5, "Maximum_WallTime_Exceeded", "time_limit"),
)


def linked_ipopt_options(start: Start, options: Options) -> Options:
    """All the options for an Ipopt that runs in this process."""
    return {**_QUIET, **_MUMPS, **(_WARM if start.multipliers is not None else {}), **ipopt_options(start, options)}


def ipopt_options(start: Start, options: Options) -> Options:
    """The options that any Ipopt takes."""
    chosen = {**IPOPT_OPTIONS, **options}
    return chosen | _CLOSE | {"max_iter": min(chosen["max_iter"], _FEW_ITERATIONS)} if start.close else chosen


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Turns Ctrl-C into an event for the solver to stop on, and raises KeyboardInterrupt once it has.

    Raised inside a callback, the exception would be swallowed by the solver's C++ and reported as a failed solve.
    """
    pressed = threading.Event()
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield pressed
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed.is_set():
        raise KeyboardInterrupt

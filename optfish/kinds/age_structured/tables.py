"""The summary and tables of a run, in the user's units, whether it was solved or simulated."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checking.mesh import ON_MESH_BOUND
from optfish.kinds.age_structured.checking.tables import final_checks
from optfish.kinds.age_structured.optimising.status_quo import against_status_quo
from optfish.kinds.age_structured.simulating.after_horizon import LongRun
from optfish.kinds.findings import Findings
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.fleet import FleetParameters
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.stock import StockParameters

from .checks import Verdict
from .gains import account_names, accounts_of, equivalent_gain, refuse_gains_without_utility
from .limits import bounds_in_force, effort_change_prices, limit_excesses, previous_catches, previous_efforts
from .notes import notes_on_optimum, notes_on_run
from .simulator import Projection, Simulator

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes

_BINDING = 1e-5  # relative slack


class _Limit(NamedTuple):
    bound: float  # or one for each year
    values: Floats  # of what it limits, by year
    prices: Floats  # d objective / d bound, by year


def ages_table(
    stock: StockParameters, years: int, numbers: Floats, prices: Floats, fishing_mortality: Floats, caught: Floats
) -> Columns:
    """The first `years` of arrays by year and age."""
    return {
        "year": np.arange(years).repeat(len(stock.ages)),
        "age": np.tile(stock.ages, years),
        "numbers": numbers[:years].ravel(),
        "shadow_price": prices[:years].ravel(),
        "fishing_mortality": fishing_mortality[:years].ravel(),
        "catch_numbers": caught[:years].ravel(),
    }


def cohort_table(stock: StockParameters, fleet: FleetParameters) -> dict[str, Columns]:
    """What a cohort that nobody has fished would fetch at each age, against the first age that fetches anything."""
    if fleet.price is None:
        return {}
    value = np.exp(-np.append(0.0, np.cumsum(stock.natural_mortality[:-1]))) * fleet.landed_weight * fleet.price
    return {"cohort": {"age": stock.ages, "cohort_value": value / value[value > 0][0]}} if value.max() > 0 else {}


def run_findings(
    problem: AgeStructured,
    simulator: Simulator,
    run: Projection,
    long_run: LongRun,
    objective: float,
    shadow_prices: Floats,
    form: str,
) -> Findings:
    """`run` has the years of `simulator`. `long_run` is the same policy, followed until nothing changes."""
    stock, fleet = simulator.stock, simulator.fleet
    is_over_time = form != "steady_state"
    has_tail = is_over_time and simulator.parameters.tail_years > 0
    count = problem.objective.years if is_over_time else 1
    shown = run.first_years(count)
    by_year = simulator.along(shown.effort)
    pressure = by_year.pressure(shown.numbers, shown.effort)
    accounts = accounts_of(simulator, run if simulator.parameters.utility.curvature else shown)
    refuse_gains_without_utility(simulator.parameters, accounts.yearly_gain)
    years: Columns = {
        "year": np.arange(count),
        "effort": shown.effort,
        "catch": shown.catch,
        "ssb": shown.ssb,
        "profit": shown.profit,
        "biomass": by_year.biomass(shown.numbers),
        "recruits": shown.numbers[:, 0],
        "mean_f": simulator.mean_f(shown.numbers, pressure),
    }
    if simulator.parameters.has_discards:
        years |= {"landings": shown.landings, "discards": shown.catch - shown.landings}
    years |= {name: getattr(accounts, name)[:count] for name in account_names(simulator.parameters)}
    ages = ages_table(stock, count, shown.numbers, shadow_prices, simulator.fishing_mortality(pressure), shown.caught)

    summary: Document = {"objective": objective, **equivalent_gain(simulator, objective, not is_over_time)}
    if has_tail:
        summary["terminal_value"] = simulator.weights()[count:] @ run.gain[count:]
    if form == "path":
        summary |= {"mean_effort": shown.effort.mean(), "mean_catch": shown.catch.mean()}
        if has_tail:
            summary["tail_effort"] = run.effort[-1]
    else:
        summary |= {"effort": shown.effort[0], **_last_year_figures(long_run)}
    if is_over_time:
        summary["final_ssb"] = shown.ssb[-1]
        summary["next_ssb"] = run.ssb[count] if has_tail else simulator.ssb_after(shown)
    summary["first_age"] = stock.ages[fleet.selectivity > 0][0]
    if is_over_time:
        status_quo = against_status_quo(problem, None, shown.gain[:, None], np.array([objective]))
        summary |= status_quo.summary
        years |= status_quo.years
    tables = {"years": years, "ages": ages, **cohort_table(stock, fleet)}
    return Findings(summary, tables, [], notes_on_run(long_run, form))


def _last_year_figures(long_run: LongRun) -> Document:
    """Where one effort leads. Totals are given only if the stock settles."""
    simulator, run = long_run.simulator, long_run.run
    totals: Document = {"ssb": run.ssb[-1], "catch": run.catch[-1]}
    if simulator.parameters.has_discards:
        totals["landings"] = run.landings[-1]
    totals["profit"] = run.profit[-1]
    fish_caught = run.caught[-1].sum()
    return {
        "mean_f": simulator.mean_f(
            run.numbers[-1:], simulator.at(len(run.effort)).pressure(run.numbers[-1:], run.effort[-1:])
        )[0],
        **(totals if long_run.ends_at_rest else dict.fromkeys(totals)),
        "mean_catch_weight": run.catch[-1] / fish_caught if fish_caught > 0 else None,
    }


def optimal_findings(
    problem: AgeStructured, simulator: Simulator, answer: "Answer", sizes: "TypicalSizes", verdict: Verdict
) -> Findings:
    """The model's answer as the user gets it, with the verdict and the checks of these very figures."""
    run = Projection(
        answer.effort,
        answer.numbers,
        answer.caught,
        answer.ssb,
        answer.catch,
        answer.landings,
        answer.profit,
        answer.gain,
    )
    findings = run_findings(
        problem, simulator, run, verdict.long_run, answer.objective, answer.shadow_prices, problem.policy.form
    )
    limits = _limits(simulator.parameters, answer, run) | _mesh_limits(simulator.parameters, answer)
    if answer.mesh is not None:
        mesh = answer.mesh[: simulator.parameters.reported_years]
        findings.tables["years"]["mesh"] = mesh
        findings.summary |= {"mean_mesh": mesh.mean()} if simulator.parameters.mesh_count > 1 else {"mesh": mesh[0]}
    findings.summary |= _present_values(simulator, answer, {name: limit.prices for name, limit in limits.items()})
    findings.tables["limits"] = _limits_table(limits, simulator.parameters.reported_years)
    findings.notes += notes_on_optimum(verdict, answer, sizes, findings.summary)
    findings.checks = final_checks(simulator, answer, verdict, sizes, findings.summary, findings.tables)
    return findings


def _present_values(simulator: Simulator, answer: "Answer", yearly_prices: dict[str, Floats]) -> dict[str, float]:
    """What moving each limit in all years is worth, the equilibrium after the model's last year included."""
    discount = simulator.discount ** np.arange(len(answer.effort))
    long_run = answer.long_run_bounds
    return {
        f"shadow_price_{name}": float(discount @ prices) + (long_run[name].price if name in long_run else 0.0)
        for name, prices in yearly_prices.items()
    }


def _limits(parameters: AgeStructuredParameters, answer: "Answer", run: Projection) -> dict[str, _Limit]:
    """The price of a slack limit is set to zero: what the solver leaves there is rounding error."""
    by_year, prices = parameters.along(run.effort), answer.limit_prices
    fleet = by_year.fleet
    binds = {name: excess > -_BINDING for name, excess in limit_excesses(parameters, run, answer.closed).items()}
    limits = {
        bound.key: _Limit(level, bound.measure(run), prices[bound.key] * binds[bound.key])
        for bound, level in bounds_in_force(by_year.limits).items()
    }
    if (most_change := by_year.limits.max_catch_change) is not None:
        previous = previous_catches(parameters, run.catch)
        change = np.divide(run.catch - previous, previous, out=np.zeros_like(previous), where=previous > 0)
        price = (prices.get("catch_rise", 0.0) + prices.get("catch_fall", 0.0)) * previous
        limits["max_catch_change"] = _Limit(most_change, change, price * binds["max_catch_change"])
    if (most_change := by_year.limits.max_effort_change) is not None:
        previous = previous_efforts(parameters, run.effort)
        change = np.divide(run.effort - previous, previous, out=np.zeros_like(previous), where=previous > 0)
        rise, fall = (prices.get(side, np.zeros(1)) for side in ("effort_rise", "effort_fall"))
        price = effort_change_prices(parameters, run.effort, rise, fall)
        limits["max_effort_change"] = _Limit(most_change, change, price * binds["max_effort_change"])
    if np.any(fleet.min_effort):
        limits["min_effort"] = _Limit(fleet.min_effort, run.effort, np.minimum(answer.effort_prices, 0.0))
    most = parameters.steady_effort_range[1] if parameters.policy.form == "constant" else fleet.max_effort
    at_most = run.effort >= (1 - _BINDING) * most
    limits["max_effort"] = _Limit(fleet.max_effort, run.effort, np.maximum(answer.effort_prices, 0.0) * at_most)
    return limits


def _mesh_limits(parameters: AgeStructuredParameters, answer: "Answer") -> dict[str, _Limit]:
    mesh, prices = answer.mesh, answer.mesh_prices
    if mesh is None or prices is None:
        return {}
    least, most = parameters.mesh_range
    near = ON_MESH_BOUND * (most - least)
    limits = {
        "min_mesh": _Limit(least, mesh, np.minimum(prices, 0.0) * (mesh <= least + near)),
        "max_mesh": _Limit(most, mesh, np.maximum(prices, 0.0) * (mesh >= most - near)),
    }
    most_change = parameters.policy.max_mesh_change
    if most_change is not None and parameters.mesh_count > 1:
        change = np.diff(mesh, prepend=mesh[0])
        price = answer.limit_prices["mesh_rise"] + answer.limit_prices["mesh_fall"]
        limits["max_mesh_change"] = _Limit(most_change, change, price * (np.abs(change) >= most_change - near))
    return limits


def _limits_table(limits: dict[str, _Limit], years: int) -> Columns:
    return {
        "limit": [name for name in limits for _ in range(years)],
        "year": np.tile(np.arange(years), len(limits)),
        "bound": np.concatenate([np.resize(limit.bound, years) for limit in limits.values()]),
        "value": np.concatenate([limit.values[:years] for limit in limits.values()]),
        "shadow_price": np.concatenate([limit.prices[:years] for limit in limits.values()]) + 0.0,  # not -0.0
    }

"""Checks the final tables and summary of a constant effort, a path or a steady state against the simulator's run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.aliases import Column, Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checks import FLOOR, REPLAY, Verdict, typical_profit
from optfish.kinds.age_structured.gains import account_names
from optfish.kinds.age_structured.limits import bounds_in_force
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.problems.age_structured.fleet import FleetParameters
from optfish.problems.age_structured.stock import StockParameters
from optfish.results.checks import Check, not_run, worst_of

from .expected_figures import Expected, compare_figures, flattened
from .limit_prices import limit_price_check
from .prices import price_check

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes


def final_checks(
    simulator: Simulator,
    answer: "Answer",
    verdict: Verdict,
    sizes: "TypicalSizes",
    summary: Summary,
    tables: Tables,
) -> list[Check]:
    """The verdict's checks, and those of every figure that the user gets. `simulator` has the model's years."""
    reported = flattened(summary, tables)
    limit_names = list(dict.fromkeys(tables["limits"]["limit"]))
    shadow_prices = np.reshape(tables["ages"]["shadow_price"], (-1, len(simulator.stock.ages)))
    del reported["ages.shadow_price"], reported["limits.limit"]
    limit_prices = {key: reported.pop(key) for key in list(reported) if "shadow_price" in key}
    with np.errstate(all="ignore"):
        expected = _expected_years(simulator, verdict.long_run.run, sizes, tables)
        expected |= _expected_accounts(simulator, answer, verdict, sizes, summary)
        expected |= _expected_summary(simulator, answer, verdict, sizes)
        expected |= _expected_limits(simulator, verdict.long_run.run, sizes, limit_names, answer.mesh)
        expected |= _expected_mesh(simulator)
        expected |= expected_cohort(simulator.stock, simulator.fleet) | expected_gain(
            summary, tables["years"], simulator
        )
        checks = [compare_figures("tables", reported, expected, REPLAY)]
        if verdict.values is None:
            reason = next(check.detail for check in verdict.checks if check.name == "prices")
            return [*verdict.checks, not_run("limit_prices", reason), *checks]
        checks.insert(0, limit_price_check(answer, verdict.long_run, verdict.values, sizes, limit_names, limit_prices))
        checks.append(price_check(simulator, answer, shadow_prices, verdict.values, sizes))
    return worst_of([verdict.checks, checks])


def _expected_years(
    simulator: Simulator, run: Projection, sizes: "TypicalSizes", tables: Tables
) -> dict[str, Expected]:
    stock = simulator.stock
    count = simulator.parameters.reported_years
    run = run.first_years(count)
    year, age = np.meshgrid(np.arange(count), stock.ages, indexing="ij")
    numbers_floor = np.tile(FLOOR * sizes.numbers, count)
    catch_floor = FLOOR * sizes.catch
    # Under Cobb-Douglas the mortality of a nearly empty age turns on its last digits, so it is taken at the table's.
    numbers = np.reshape(tables["ages"]["numbers"], (count, -1))
    by_year = simulator.along(run.effort)
    pressure = by_year.pressure(numbers, run.effort)
    expected = {
        "years.year": Expected(np.arange(count)),
        "years.effort": Expected(run.effort),
        "years.catch": Expected(run.catch, catch_floor),
        "years.ssb": Expected(run.ssb, FLOOR * sizes.ssb),
        "years.profit": Expected(run.profit, FLOOR * typical_profit(simulator, run, sizes)),
        "years.biomass": Expected(by_year.biomass(run.numbers), FLOOR * sizes.numbers @ stock.weight),
        "years.recruits": Expected(run.numbers[:, 0], FLOOR * sizes.numbers[0]),
        "years.mean_f": Expected(simulator.mean_f(numbers, pressure)),
        "ages.year": Expected(year.ravel()),
        "ages.age": Expected(age.ravel()),
        "ages.numbers": Expected(run.numbers.ravel(), numbers_floor),
        "ages.fishing_mortality": Expected(simulator.fishing_mortality(pressure).ravel()),
        "ages.catch_numbers": Expected(run.caught.ravel(), numbers_floor),
    }
    if simulator.parameters.has_discards:
        expected["years.landings"] = Expected(run.landings, catch_floor)
        expected["years.discards"] = Expected(run.catch - run.landings, np.maximum(catch_floor, run.catch))
    return expected


def _expected_accounts(
    simulator: Simulator, answer: "Answer", verdict: Verdict, sizes: "TypicalSizes", summary: Summary
) -> dict[str, Expected]:
    """The table has these from the simulator, so here they are from the model's equations."""
    parameters = simulator.parameters
    count = parameters.reported_years
    money = typical_profit(simulator, verdict.long_run.run, sizes)
    expected = {
        f"years.{name}": Expected(
            answer.accounts[name][:count], FLOOR * (sizes.turnover if name == "yearly_gain" else money)
        )
        for name in account_names(parameters)
    }
    if parameters.utility.curvature and "equivalent_gain" in summary:
        weight = 1.0 if parameters.policy.form == "steady_state" else simulator.weights().sum()
        gain = summary["equivalent_gain"]
        shortfall = answer.objective / weight - parameters.utility(gain)
        expected["summary.equivalent_gain"] = Expected(gain + shortfall / parameters.utility.slope(gain))
    return expected


def _expected_summary(
    simulator: Simulator, answer: "Answer", verdict: Verdict, sizes: "TypicalSizes"
) -> dict[str, Expected]:
    parameters, stock, fleet = simulator.parameters, simulator.stock, simulator.fleet
    run = verdict.long_run.run
    form = parameters.policy.form
    count = parameters.reported_years
    # `replay_objective` and `terminal_value` have tested the model's objective, so the summary must hold just that.
    expected = {"objective": Expected(answer.objective), "first_age": Expected(stock.ages[fleet.selectivity > 0].min())}
    if form != "steady_state":
        expected["final_ssb"] = Expected(run.ssb[count - 1], FLOOR * sizes.ssb)
        next_ssb = run.ssb[count] if parameters.tail_years else simulator.ssb_after(run)
        expected["next_ssb"] = Expected(next_ssb, FLOOR * sizes.ssb)
    if form != "steady_state" and parameters.tail_years:
        gains = simulator.weights() * run.gain[: simulator.years]
        expected["terminal_value"] = Expected(gains[count:].sum(), max(np.abs(gains).sum(), 0.1 * sizes.gain))
    if form == "path":
        expected["mean_effort"] = Expected(run.effort[:count].sum() / count)
        expected["mean_catch"] = Expected(run.catch[:count].sum() / count, FLOOR * sizes.catch)
        if parameters.tail_years:
            expected["tail_effort"] = Expected(run.effort[count])
    else:
        expected |= _expected_last_year(simulator, verdict, sizes)
    return {f"summary.{name}": figure for name, figure in expected.items()}


def _expected_last_year(simulator: Simulator, verdict: Verdict, sizes: "TypicalSizes") -> dict[str, Expected]:
    """Where a single effort leads."""
    run = verdict.long_run.run
    settled = verdict.long_run.ends_at_rest
    numbers = run.numbers[-1]
    effort = run.effort[-1]
    fish_caught = run.caught[-1].sum()
    floors = {"ssb": sizes.ssb, "catch": sizes.catch, "profit": typical_profit(simulator, run, sizes)}
    if simulator.parameters.has_discards:
        floors["landings"] = sizes.catch
    return {
        "effort": Expected(run.effort[0]),
        "mean_f": Expected(simulator.mean_f(numbers, simulator.at(len(run.effort)).pressure(numbers, effort))),
        "mean_catch_weight": Expected(run.catch[-1] / fish_caught if fish_caught > 0 else None),
        **{name: Expected(getattr(run, name)[-1] if settled else None, FLOOR * size) for name, size in floors.items()},
    }


def _expected_limits(
    simulator: Simulator, run: Projection, sizes: "TypicalSizes", names: list[str], mesh: Floats | None
) -> dict[str, Expected]:
    parameters = simulator.parameters
    count = parameters.reported_years
    catch = run.catch[:count]
    by_year = parameters.along(catch)
    limits = by_year.limits
    known = parameters.policy.form != "steady_state" and limits.previous_catch is not None
    before = np.append((limits.previous_catch or 0.0) if known else catch[0], catch[:-1])
    # A change in catch is known only as well as the two catches are.
    change_floor = 2 * np.maximum(np.maximum(catch, before), FLOOR * sizes.catch) / before * (1 + catch / before)
    by_limit: dict[str, tuple[float | None, Floats, Floats | float]] = {
        **{
            bound.key: (level, bound.measure(run)[:count], FLOOR * getattr(sizes, bound.total))
            for bound, level in bounds_in_force(limits).items()
        },
        "max_catch_change": (limits.max_catch_change, np.where(before > 0, catch / before - 1, 0.0), change_floor),
        "min_effort": (by_year.fleet.min_effort, run.effort[:count], 0.0),
        "max_effort": (by_year.fleet.max_effort, run.effort[:count], 0.0),
    }
    if limits.max_effort_change is not None:
        effort = run.effort[:count]
        earlier = np.append(
            effort[0] if parameters.policy.form == "steady_state" else limits.previous_effort or effort[0], effort[:-1]
        )
        by_limit["max_effort_change"] = limits.max_effort_change, np.where(earlier > 0, effort / earlier - 1, 0.0), 1.0
    if mesh is not None:
        least, most = parameters.mesh_range
        by_limit["min_mesh"] = least, mesh[:count], most - least
        by_limit["max_mesh"] = most, mesh[:count], most - least
        by_limit["max_mesh_change"] = (
            parameters.policy.max_mesh_change,
            np.append(0.0, np.diff(mesh[:count])),
            most - least,
        )
    bounds, values, floors = zip(*(by_limit[name] for name in names), strict=True)
    return {
        "limits.year": Expected(np.arange(count * len(names)) % count),
        "limits.bound": Expected(np.concatenate([np.full(count, bound, float) for bound in bounds])),
        "limits.value": Expected(
            np.concatenate(values), np.concatenate([np.broadcast_to(floor, count) for floor in floors])
        ),
    }


def _expected_mesh(simulator: Simulator) -> dict[str, Expected]:
    """The meshes with which the simulator replayed the answer."""
    parameters = simulator.parameters
    gears = [parameters.in_year(year).fleet.mesh for year in range(parameters.reported_years)]
    used = np.array([gear.midpoint for gear in gears if gear is not None])
    if not len(used):
        return {}
    return {
        "years.mesh": Expected(used),
        f"summary.{'mean_mesh' if parameters.mesh_count > 1 else 'mesh'}": Expected(used.mean()),
    }


def expected_cohort(stock: StockParameters, fleet: FleetParameters) -> dict[str, Expected]:
    if fleet.price is None:
        return {}
    alive = np.cumprod(np.append(1.0, np.exp(-stock.natural_mortality[:-1])))
    value = alive * fleet.landed_weight * fleet.price
    if not (value > 0).any():
        return {}
    return {"cohort.age": Expected(stock.ages), "cohort.cohort_value": Expected(value / value[np.argmax(value > 0)])}


def expected_gain(summary: Summary, years: Mapping[str, Column], simulator: Simulator) -> dict[str, Expected]:
    """The status quo is the simulator's own work, so what is checked is that its figures agree with each other."""
    if "status_quo" not in summary:
        return {}
    name = "landings" if simulator.parameters.objective.maximize == "yield" else "profit"
    given = {f"summary.{key}": summary[key] for key in ("gain_error", "time_to_break_even")}
    given[f"years.status_quo_{name}"] = years[f"status_quo_{name}"]
    scale = abs(summary["objective"]) + abs(summary["status_quo"])
    return {
        "summary.gain": Expected(summary["objective"] - summary["status_quo"], scale),
        "summary.status_quo": Expected(summary["objective"] - summary["gain"], scale),
        **{key: Expected(values) for key, values in given.items()},
    }

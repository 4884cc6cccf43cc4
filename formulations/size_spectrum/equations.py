"""The equations of a size spectrum at the end of one implicit step. At a rate of zero they are those of a steady state.

Densities are relative to the plankton's capacity, and those of fish are logarithms. Who eats whom is then two dense
blocks of constants, which are linear and never reach the Hessian.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import Calibration

_UNNOTICED = 1e-10  # prey that is liked less is left out
STATES = ("log_fish", "plankton")
VARIABLES = (*STATES, "community", "feeding", "hunger", "predation", "stock", "value", "catch", "rent")
EQUATIONS = tuple(f"{name}_equation" for name in VARIABLES)


class Reading(NamedTuple):
    """A solved sea, in densities as the simulator has them."""

    fish: Floats
    plankton: Floats
    feeding: Floats
    predation: Floats
    effort: Floats
    stock: Floats
    mean_price: Floats
    catch: Floats
    rent: Floats


def _sum(coefficients: Floats, variables: Sequence[Any]) -> Any:
    kept = np.flatnonzero(coefficients)
    pairs = zip(coefficients[kept].tolist(), map(variables.__getitem__, kept.tolist()), strict=True)
    return LinearExpression(list(map(MonomialTermExpression, pairs)))


class SeaFormulation(Formulation[SizeSpectrum]):
    """Biology, gear and prices are constants of the model. Costs, and who may do what, are its parameters."""

    ipopt_options: ClassVar = {"mumps_pivot_order": 0}  # AMD, twice as quick here as the usual QAMD

    @classmethod
    def structure(cls, problem: SizeSpectrum) -> Hashable:
        sea = problem._sea
        biology = tuple(item for item in problem.ecosystem if item[0] not in (*Calibration._fields, "calibrate"))
        return biology, tuple(problem._fleets), sea.selection.tobytes(), sea.prices.tobytes()

    @classmethod
    def param_values(cls, problem: SizeSpectrum) -> ParamValues:
        return {
            "stock_elasticity": {name: fleet.stock_elasticity for name, fleet in problem._fleets.items()},
            **dict.fromkeys(("cost_level", "min_effort", "max_effort"), dict.fromkeys(problem._fleets, 0.0)),
        }

    def write_sets(self) -> None:
        model, sea = self.model, self.parameters._sea
        model.fleets = pyo.Set(initialize=list(self.parameters._fleets))
        model.classes, model.weights = (pyo.RangeSet(0, count - 1) for count in sea.alive.shape)
        model.prey = pyo.RangeSet(-sea.first, sea.alive.shape[1] - 1)  # weight 0 is the egg's
        model.plankton_weights = pyo.RangeSet(-sea.first, sea.plankton_cells - sea.first - 1)
        model.cells = pyo.Set(initialize=[(i, j) for i, j in np.argwhere(sea.alive).tolist() if j])

    def write_sea(self, block: Any, recruits: Sequence[Any], tonnes: Any, before: Mapping[str, Any], rate: Any) -> None:
        """`recruits` are the logarithms at the egg's weight; `tonnes` is what a density of 1 g / m^3 makes."""
        model, given = self.model, self.parameters.ecosystem
        weights = self.parameters._sea.weights
        starved = given.metabolism * weights**given.metabolism_exponent / self._most_gained()
        block.log_fish, block.plankton = pyo.Var(model.cells), pyo.Var(model.plankton_weights)
        block.community, block.predation, block.hunger = (
            pyo.Var(model.prey),
            pyo.Var(model.prey),
            pyo.Var(model.weights),
        )
        block.feeding = pyo.Var(
            model.weights, bounds=lambda _, j: (min(1.001 * starved[j], 0.99) * (j < len(weights) - 1), 0.9999)
        )
        block.effort = pyo.Var(model.fleets, bounds=lambda _, s: (model.min_effort[s], model.max_effort[s]))
        block.stock = pyo.Var(model.fleets, bounds=(1e-14, None))
        block.value, block.catch, block.rent = (pyo.Var(model.fleets) for _ in range(3))
        logs = dict(block.log_fish.items()) | {(i, 0): recruits[i] for i in model.classes}
        fish = {cell: pyo.exp(log) for cell, log in logs.items()}
        self._write_fish(block, logs, before["log_fish"], rate)
        self._write_food_web(block, fish, before["plankton"], rate)
        self._write_accounts(block, fish, tonnes)

    def _most_gained(self) -> Floats:
        given = self.parameters.ecosystem
        return given.assimilation * given.max_intake * self.parameters._sea.weights**given.intake_exponent

    def _write_fish(self, block: Any, logs: Mapping[Any, Any], before: Any, rate: Any) -> None:
        """d ln N / dt: what grows in, less what grows out and what dies."""
        sea, given = self.parameters._sea, self.parameters.ecosystem
        gained, burnt = (
            self._most_gained().tolist(),
            (given.metabolism * sea.weights**given.metabolism_exponent).tolist(),
        )
        capacity, feeding = sea.capacity[sea.first :], list(block.feeding.values())
        outward = (sea.for_growth / sea.widths).tolist()
        inward = (sea.for_growth[:, :-1] * capacity[:-1] / (capacity * sea.widths)[1:]).tolist()
        background = (given.background_mortality * sea.asymptotes ** (given.intake_exponent - 1)).tolist()
        spare = [gain * level - burn for gain, level, burn in zip(gained, feeding, burnt, strict=True)]
        efforts, selection = list(block.effort.values()), sea.selection.transpose(1, 2, 0).tolist()

        def balance(_: Any, i: int, j: int) -> Any:
            rates = [
                (outward[i][j] * gained[j], feeding[j]),
                (1.0, block.predation[j]),
                *zip(selection[i][j], efforts, strict=True),
            ]
            lost = LinearExpression(
                [background[i] - outward[i][j] * burnt[j], *(MonomialTermExpression(term) for term in rates if term[0])]
            )
            arriving = inward[i][j - 1] * (spare[j - 1] * pyo.exp(logs[i, j - 1] - logs[i, j]))
            return arriving - lost - rate * (1 - pyo.exp(before[i, j] - logs[i, j])) == 0

        block.log_fish_equation = pyo.Constraint(self.model.cells, rule=balance)

    def _write_food_web(self, block: Any, fish: Mapping[Any, Any], before: Any, rate: Any) -> None:
        model, sea, given = self.model, self.parameters._sea, self.parameters.ecosystem
        liked, search = (
            sea.preference * (sea.preference > _UNNOTICED),
            given.search_volume * sea.weights**given.search_exponent,
        )
        food = (
            (search / (given.max_intake * sea.weights**given.intake_exponent))[:, None]
            * liked
            * (sea.capacity * sea.prey_weights * sea.prey_widths)
        )
        risk = liked.T * (search * (sea.capacity * sea.prey_widths)[sea.first :])
        regrowth = (given.resource_rate * sea.prey_weights ** (given.metabolism_exponent - 1)).tolist()
        community, hunger = list(block.community.values()), list(block.hunger.values())
        block.plankton_equation = pyo.Constraint(
            model.plankton_weights,
            rule=lambda b, k: (
                regrowth[k + sea.first] * (1 - b.plankton[k])
                - b.predation[k] * b.plankton[k]
                - rate * (b.plankton[k] - before[k])
                == 0
            ),
        )
        block.community_equation = pyo.Constraint(
            model.prey,
            rule=lambda b, k: (
                b.community[k]
                == sum(fish[i, k] for i in model.classes if (i, k) in fish)
                + (b.plankton[k] if k in model.plankton_weights else 0)
            ),
        )
        block.feeding_equation = pyo.Constraint(
            model.weights, rule=lambda b, j: b.feeding[j] / (1 - b.feeding[j]) == _sum(food[j], community)
        )
        block.hunger_equation = pyo.Constraint(
            model.weights, rule=lambda b, j: b.hunger[j] == (1 - b.feeding[j]) * b.community[j]
        )
        block.predation_equation = pyo.Constraint(
            model.prey, rule=lambda b, k: b.predation[k] == _sum(risk[k + sea.first], hunger)
        )

    def _write_accounts(self, block: Any, fish: Mapping[Any, Any], tonnes: Any) -> None:
        model, sea = self.model, self.parameters._sea
        biomass = sea.selection * (sea.capacity[sea.first :] * sea.weights * sea.widths)

        def total(amounts: Floats) -> Any:
            return pyo.quicksum(float(amounts[i, j]) * fish[i, j] for i, j in np.argwhere(amounts).tolist())

        selected, prices = (
            dict(zip(model.fleets, biomass, strict=True)),
            dict(zip(model.fleets, sea.prices, strict=True)),
        )
        block.stock_equation = pyo.Constraint(model.fleets, rule=lambda b, s: b.stock[s] == total(selected[s]))
        block.value_equation = pyo.Constraint(
            model.fleets, rule=lambda b, s: b.value[s] == total(selected[s] * prices[s])
        )
        block.catch_equation = pyo.Constraint(
            model.fleets, rule=lambda b, s: b.catch[s] == tonnes * b.effort[s] * b.stock[s]
        )
        block.rent_equation = pyo.Constraint(
            model.fleets,
            rule=lambda b, s: (
                b.rent[s]
                == tonnes
                * b.effort[s]
                * (b.value[s] - model.cost_level[s] * b.stock[s] ** (1 - model.stock_elasticity[s]))
            ),
        )

    def states(self, state: Any) -> dict[str, Floats]:
        """The simulator's densities as the model has them."""
        sea = self.parameters._sea
        logs = np.log(np.maximum(state.fish / sea.capacity[sea.first :], 1e-300))[:, 1:]
        return {"log_fish": logs[sea.alive[:, 1:]], "plankton": state.plankton / sea.capacity[: sea.plankton_cells]}

    def at(self, block: Any, simulator: Any, fished: Any, cost_levels: Floats) -> list[tuple[Any, Any]]:
        """A block's variables, with their values in a sea of the simulator's."""
        sea, community = self.parameters._sea, simulator.community(fished.state)
        (feeding, predation), accounts = (
            simulator.feeding_and_predation(community),
            simulator.accounts(*fished, cost_levels),
        )
        values = self.states(fished.state) | {
            "community": community / sea.capacity,
            "feeding": feeding,
            "predation": predation,
        }
        values |= {"hunger": (1 - feeding) * values["community"][sea.first :], "effort": fished.effort}
        values |= {
            "stock": accounts.stock,
            "value": accounts.stock * accounts.mean_price,
            "catch": accounts.catch,
            "rent": accounts.rent,
        }
        return [(block.component(name), array) for name, array in values.items()]

    def sized(self, block: Any, stock: Floats, price: Floats, tonnes: float) -> list[tuple[Any, Any]]:
        typical: dict[str, Any] = {
            "stock": stock,
            "value": stock * price,
            "catch": tonnes * stock,
            "rent": tonnes * stock * price,
        }
        typical |= {"community": 0.1, "hunger": 0.1}
        variables = {name: block.component(name) for name in (*VARIABLES, "effort")}
        return [
            (variable, np.broadcast_to(typical.get(name, 1.0), len(variable))) for name, variable in variables.items()
        ]

    def read_sea(self, block: Any, value: Any, recruits: Floats) -> Reading:
        """`value` gives a variable's values."""
        sea = self.parameters._sea
        fish = np.zeros(sea.alive.shape)
        fish[:, 0], fish[:, 1:][sea.alive[:, 1:]] = np.exp(recruits), np.exp(value(block.log_fish))
        effort, stock = value(block.effort), value(block.stock)
        return Reading(
            fish * sea.capacity[sea.first :],
            value(block.plankton) * sea.capacity[: sea.plankton_cells],
            *(value(block.feeding), value(block.predation), effort, stock, value(block.value) / stock),
            *(value(block.catch) * (effort > 0), value(block.rent) * (effort > 0)),
        )

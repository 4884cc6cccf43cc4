"""One model for every steady question: its parameters say whose rent counts, and what is held.

Maximising steady rent would ignore discounting. So the sea may move from an `anchor` by one implicit step of
1 / `rate` years. With the discount rate as that rate, an anchor that the model chooses to keep meets the first-order
conditions of the infinite horizon.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from optfish.formulations.base import ParamValues
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import Calibration

from .equations import Reading, SeaFormulation

_BY_FLEET = ("rent_weight", "catch_weight", "catch_target", "tax", "stock_weight", "price_weight")


class SteadyState(SeaFormulation):
    @classmethod
    def param_values(cls, problem: SizeSpectrum) -> ParamValues:
        sea, fleets = problem._sea, problem._fleets
        return super().param_values(problem) | {
            **dict.fromkeys(_BY_FLEET, dict.fromkeys(fleets, 0.0)),
            **dict.fromkeys(("catch_slack", "margin_slack"), dict.fromkeys(fleets, np.inf)),
            "stock_today": {name: fleet.stock_today or 1.0 for name, fleet in fleets.items()},
            "price_today": {name: fleet.mean_price_today or 1.0 for name, fleet in fleets.items()},
            **dict.fromkeys(("min_calibrated", "max_calibrated"), dict.fromkeys(Calibration._fields, 1.0)),
            "anchor_log_fish": {(i, j): 0.0 for i, j in np.argwhere(sea.alive).tolist() if j},
            "anchor_plankton": dict.fromkeys(range(-sea.first, sea.plankton_cells - sea.first), 0.0),
            "rate": 0.0,
            "min_share": 1.0,
            "share_weight": 0.0,
        }

    def write(self) -> None:
        model, asymptotes = self.model, self.parameters._sea.asymptotes.tolist()
        self.write_sets()
        model.calibrated = pyo.Var(
            Calibration._fields, bounds=lambda m, key: (m.min_calibrated[key], m.max_calibrated[key])
        )
        level, exponent, volume = model.calibrated.values()
        model.log_recruits, model.recruit_sum = pyo.Var(model.classes), pyo.Var()
        model.recruit_sum_equation = pyo.Constraint(
            expr=pyo.exp(model.recruit_sum)
            == sum(pyo.exp(exponent * np.log(weight / asymptotes[0]).item()) for weight in asymptotes)
        )
        model.recruitment = pyo.Constraint(
            model.classes,
            rule=lambda m, i: (
                m.log_recruits[i]
                == pyo.log(level) + exponent * np.log(asymptotes[i] / asymptotes[0]).item() - m.recruit_sum
            ),
        )
        anchor = {"log_fish": model.anchor_log_fish, "plankton": model.anchor_plankton}
        self.write_sea(model, list(model.log_recruits.values()), 1e-6 * volume, anchor, model.rate)

        # An infinite slack switches a row off. The share is under 1 only to ask how much of the targets can be had.
        model.share = pyo.Var(bounds=(model.min_share, 1))
        model.held_catch = pyo.Constraint(
            model.fleets,
            rule=lambda m, s: (-m.catch_slack[s], m.catch[s] - m.share * m.catch_target[s], m.catch_slack[s]),
        )
        model.margin = pyo.Expression(
            model.fleets,
            rule=lambda m, s: (
                m.value[s] / m.stock[s] - m.cost_level[s] * m.stock[s] ** -m.stock_elasticity[s] - m.tax[s]
            ),
        )
        model.no_margin = pyo.Constraint(
            model.fleets, rule=lambda m, s: (-m.margin_slack[s], m.margin[s], m.margin_slack[s])
        )
        model.misfit = pyo.Expression(
            expr=sum(
                model.stock_weight[s] * (model.stock[s] / model.stock_today[s] - 1) ** 2
                + model.price_weight[s] * (model.value[s] / model.stock[s] / model.price_today[s] - 1) ** 2
                for s in model.fleets
            )
        )
        gain = sum(model.rent_weight[s] * model.rent[s] + model.catch_weight[s] * model.catch[s] for s in model.fleets)
        model.objective = pyo.Objective(expr=gain + model.share_weight * model.share - model.misfit, sense=pyo.maximize)

    def calibrated_at(self, calibration: Calibration) -> list[tuple[Any, Any]]:
        model, relative = self.model, self.parameters._sea.asymptotes / self.parameters._sea.asymptotes[0]
        total = np.log((relative**calibration.recruit_exponent).sum())
        recruits = np.log(calibration.recruit_level) + calibration.recruit_exponent * np.log(relative) - total
        return [
            (model.calibrated, calibration),
            (model.recruit_sum, total),
            (model.log_recruits, recruits),
            (model.share, 1.0),
        ]

    def calibration_sizes(self, calibration: Calibration) -> list[tuple[Any, Any]]:
        sizes = [(variable, np.ones(len(variable))) for variable, _ in self.calibrated_at(calibration)[1:]]
        return [(self.model.calibrated, calibration._replace(recruit_exponent=1.0)), *sizes]

    def read(self, value: Any) -> Reading:
        return self.read_sea(self.model, value, value(self.model.log_recruits))

"""The equations of a size game, after Diekert (2012). Those of the race to fish are in `formulations.race`.

Under a knife edge, s is the first size, F the effort of all players, f one player's, M natural mortality, and N(s) the
numbers that reach s. A fish of size x has the value v(x), or u(x) after paying for quota and tax. Effort costs
c f + c2 f^2.

Under perfect selectivity, S[j] is survival at the start of cell j: numbers over unfished numbers. T[j] is the part of
it that is taken in that cell.
"""

import pyomo.core as pyo
from numpy.polynomial import legendre

from optfish.formulations.base import equal
from optfish.solvers.aliases import Expression, Model

from .params import CurveParams, KnifeEdgeParams, OwnerParams

# Knife edge


def numbers_at_first_size(model: Model, params: KnifeEdgeParams) -> Expression:
    """N(s) = R exp(-M (s - s0)), for R recruits of size s0."""
    return params.recruits * pyo.exp(-params.natural_mortality * (model.first_size - params.recruit_size))


def in_window(curve: CurveParams, size: Expression, params: KnifeEdgeParams) -> Expression:
    """The curve at a size within the window: its polynomial, by Horner's rule."""
    position = (2 * size - (params.low + params.high)) / (params.high - params.low)  # from -1 to 1
    *lower_coefficients, total = curve.in_window.values()
    for coefficient in reversed(lower_coefficients):
        total = total * position + coefficient
    return total


def add_lifetime_integrals(model: Model, params: KnifeEdgeParams) -> None:
    """I[g] = integral from s of g(x) exp(-(M + F)(x - s)) dx, for each curve g, and for the moment (x - s) u(x).

    Four Gauss points cover the rest of the window, and the quadrature's nodes all that lies beyond it.
    """
    mortality = params.natural_mortality + model.effort
    rest_of_window = params.high - model.first_size
    points, weights = (array.tolist() for array in legendre.leggauss(4))
    to_points = [rest_of_window * ((1 + point) / 2) for point in points]
    distances = to_points + [node - model.first_size for node in params.node.values()]
    survival = [pyo.exp(-mortality * distance) for distance in distances]
    moments = [distance * share for distance, share in zip(distances, survival, strict=True)]

    def integral(curve: CurveParams, factors: list[Expression]) -> Expression:
        terms = [
            weight / 2 * rest_of_window * in_window(curve, model.first_size + distance, params)
            for weight, distance in zip(weights, to_points, strict=True)
        ]
        terms += curve.at_node.values()
        return pyo.quicksum([term * factor for term, factor in zip(terms, factors, strict=True)])

    integrals = {
        "net": integral(params.net_value, survival),
        "value": integral(params.value, survival),
        "quota": integral(params.quota_use, survival),
        "weight": integral(params.weight, survival),
        "net_moment": integral(params.net_value, moments),
    }
    model.integrals = pyo.Constraint(model.later.index_set(), rule=lambda _, name: model.later[name] == integrals[name])


def add_fleet_totals(model: Model, params: KnifeEdgeParams, numbers: Expression, own_effort: Expression) -> None:
    """profit = F N(s) I[u] - (c + c2 f) F. Rent has v in place of u, and the catch and its quota have no cost."""
    effort = model.effort
    cost = (params.cost_per_effort + params.cost_per_effort_squared * own_effort) * effort
    model.profit = pyo.Expression(expr=effort * numbers * model.later["net"] - cost)
    model.rent = pyo.Expression(expr=effort * numbers * model.later["value"] - cost)
    model.catch = pyo.Expression(expr=effort * numbers * model.later["weight"])
    model.quota_used = pyo.Expression(expr=effort * numbers * model.later["quota"])


def add_first_order_conditions(
    model: Model, params: KnifeEdgeParams, numbers: Expression, own_effort: Expression
) -> None:
    """One player's gains, which are zero in an interior equilibrium: equations 4a and 4b of Diekert (2012).

    From an earlier first size: u(s) - f I[u]. From more effort: N(s) (I[u] - f I[(x - s) u]) - (c + 2 c2 f).
    """
    net_value = in_window(params.net_value, model.first_size, params)
    model.gain_from_earlier = pyo.Expression(expr=net_value - own_effort * model.later["net"])
    marginal_revenue = numbers * (model.later["net"] - own_effort * model.later["net_moment"])
    marginal_cost = params.cost_per_effort + 2 * params.cost_per_effort_squared * own_effort
    model.gain_from_more = pyo.Expression(expr=marginal_revenue - marginal_cost)


def add_knife_edge_objective(model: Model, params: KnifeEdgeParams) -> None:
    """The weights choose: an owner maximises profit, and an equilibrium minimises the players' squared gains."""
    size_residual = params.weight_on_size * model.gain_from_earlier
    effort_residual = params.weight_on_effort * model.gain_from_more
    residuals = size_residual**2 + effort_residual**2
    model.objective = pyo.Objective(expr=params.weight_on_profit * model.profit - residuals, sense=pyo.maximize)


# Perfect selectivity


def add_survival(model: Model) -> None:
    """S[j+1] = S[j] - T[j], from S[0] = 1. Its dual gives the co-state of the stock."""

    def dynamics(_: Model, j: int) -> Expression:
        arriving = model.survival[j - 1] - model.taken[j - 1] if j else 1.0
        return equal(model.survival[j], arriving)

    model.dynamics = pyo.Constraint(model.edges, rule=dynamics)


def add_effort_cap(model: Model, params: OwnerParams) -> None:
    """T[j] <= (1 - exp(-cap x width[j])) S[j], in the cells where there is a cap."""

    def within_cap(_: Model, j: int) -> Expression:
        return model.taken[j] - params.most_taken[j] * model.survival[j] <= params.cap_slack[j]

    model.within_cap = pyo.Constraint(model.cells, rule=within_cap)


def add_effort_and_quota_use(model: Model, params: OwnerParams) -> None:
    """F[j] = -ln(1 - T[j] / S[j]), and the quota used is linear in T."""
    model.effort = pyo.Expression(model.cells, rule=lambda _, j: -pyo.log(1 - model.taken[j] / model.survival[j]))
    model.quota_used = pyo.Expression(expr=pyo.quicksum(params.quota_if_all[j] * model.taken[j] for j in model.cells))


def add_owner_objective(model: Model, params: OwnerParams, has_squared_cost: bool) -> None:
    """profit = sum over j of net biovalue[j] T[j] - c F[j] - c2 F[j]^2 / width[j]."""
    terms = [params.net_biovalue[j] * model.taken[j] - params.cost_per_effort * model.effort[j] for j in model.cells]
    if has_squared_cost:
        terms += [-params.squared_cost[j] * model.effort[j] ** 2 for j in model.cells]
    model.profit = pyo.Expression(expr=pyo.quicksum(terms))
    model.objective = pyo.Objective(expr=model.profit, sense=pyo.maximize)


# Either gear


def add_quota(model: Model, params: KnifeEdgeParams | OwnerParams) -> None:
    """quota used <= Q. Its dual gives the quota's price to a sole owner."""
    model.within_quota = pyo.Constraint(expr=model.quota_used <= params.quota)

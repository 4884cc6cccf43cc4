"""The North Sea's benefit indicators, and the estimates behind them."""

import optfish
from optfish.common.aliases import Document
from optfish.estimate.translog import rent_accounts

from .board import Board
from .verdicts import Agreement

SOURCE = "Ravn-Jonsen, Andersen and Vestergaard (2015), IME Working Paper 120, University of Southern Denmark"
_FLEETS = ("forage", "large")
# The change, the cost levels, and the indicators in EUR / t. Those of -48 and 110 are misprinted as -121 and 100,
# and those of the base case follow from the others.
_CASES: dict[str, tuple[Document, tuple[float, ...], tuple[float, ...]]] = {
    "base (inferred)": ({}, (57.48, 275.9), (4.4, -3.2, -71, -1093)),
    "elasticity x 1.5": (
        {"fleets.forage.stock_elasticity": 0.2625, "fleets.large.stock_elasticity": 0.42},
        (37.38, 147.6),
        (-6, -4, -48, -1211),
    ),
    "no rent today": (
        {"fleets.forage.rent_margin": 0, "fleets.large.rent_margin": 0},
        (68.09, 326.8),
        (-24, -2, -92, -1314),
    ),
    "yield held": ({"policy.hold": "yield"}, (), (5, -3, 110, -1089)),
}
_SAME, _CLOSE, _FAR = Agreement.SAME, Agreement.CLOSE, Agreement.FAR
# How well the preset "matched" agrees with those indicators. The preset "printed" is far from all of them.
_EXPECTED = {
    "base (inferred)": (_CLOSE, _FAR, _CLOSE, _SAME),
    "elasticity x 1.5": (_CLOSE, _FAR, _FAR, _SAME),
    "no rent today": (_CLOSE, _FAR, _CLOSE, _SAME),
    "yield held": (_SAME, _FAR, _FAR, _SAME),
}
_SEA = "recruitment and the sea's volume are fitted to the cost levels"
_PLANKTON = "the plankton's cut-off is fitted to the indicators, at 0.27 g for the printed 1 g"
# Estimates from confidential data: elasticities of output, and the price curve in EUR / kg against kg.
ELASTICITIES = {"all": (0.894, 0.107, 0.290), "forage": (1.120, 0.113, 0.175), "large": (0.846, 0.104, 0.280)}
PRICES = {"reduction_price": 0.1610, "level": 4.830, "threshold": 0.0295, "scale": 5.38, "shape": 0.5230}
# Accounts, tonnes, and in 1000 EUR revenue, operating cost, depreciation and cost of capital; then rent in EUR / t.
ACCOUNTS = {
    "forage": ((321, 1_844_683, 281_048, 229_889, 47_251, 21_953), -9.78),
    "large": ((1_985, 614_030, 765_034, 629_268, 99_745, 53_793), -28.94),
    "all": ((2_691, 4_427_472, 1_692_007, 1_271_242, 256_764, 143_181), 4.70),
    "herring": ((51, 264_689, 138_664, 78_417, 20_601, 18_058), 81.56),
}


def reproduce(board: Board) -> None:
    today = optfish.load("north-sea").replace({"policy.regime": "today"})
    pairs = [(to, by) for to in _FLEETS for by in _FLEETS]
    for preset in "printed", "matched":
        found = optfish.sweep(today, [{"ecosystem.preset": preset, **changes} for changes, _, _ in _CASES.values()])
        for (case, (_, levels, indicators)), ours in zip(_CASES.items(), found.to_dict("records"), strict=True):
            for (to, by), published, expected in zip(pairs, indicators, _EXPECTED[case], strict=True):
                row = "indicators", f"{preset}, {case}: to {to} from {by}", published, ours[f"benefit_{to}_from_{by}"]
                if preset == "printed":
                    board.compare(*row, _FAR, calibrated=_SEA, why="the printed parameters do not give it")
                else:
                    board.compare(*row, expected, calibrated=_PLANKTON)
            for fleet, level in zip(_FLEETS, levels if preset == "printed" else (), strict=False):
                item = f"{case}: cost level of {fleet}"
                board.compare("costs", item, level, ours[f"cost_level_{fleet}"], calibrated=_SEA)
    for fleet, (accounts, published) in ACCOUNTS.items():
        rent = 1000 * rent_accounts(*accounts)["rent_per_tonne"]
        needed = f"the Danish vessels' accounts; the printed totals give {rent:.2f}, but that is only arithmetic"
        board.needs_data("accounts", f"{fleet}: rent, EUR / t", published, needed)
    for fleet, (_, _, stock) in ELASTICITIES.items():
        board.needs_data("translog", f"{fleet}: elasticity in the stock", stock, "the Danish vessels' accounts")
    for name, value in PRICES.items():
        board.needs_data("prices", name, value, "the Danish landing records")
    for case, (changes, _, _) in _CASES.items():
        mapped = today.replace(
            {"ecosystem.preset": "medium", "name": f"North Sea, {case} (fitted preset)", "map.points": 15} | changes
        )
        board.picture(case.partition(" ")[0], lambda mapped=mapped: mapped.solve().plot())  # type: ignore[misc]

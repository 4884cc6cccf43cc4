"""The labels and sentences of a size game."""

from collections.abc import Mapping

from optfish.problems.size_game.declaration import SizeGame
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity


class SizeGamePresenter(Presenter[SizeGame]):
    optimality_checks = ("optimum", "equilibrium", "complementarity", "best_reply", "leader", "follower")
    share_names = ("rent_share",)
    price_names = ("shadow_price", "costate", "quota_price")

    def describe(self) -> str:
        return self.problem._describe()  # TRANSITIONAL

    def quantity(self, name: str) -> Quantity:
        return Quantity(*self.problem._quantity(name))  # TRANSITIONAL

    def headline_figures(self) -> tuple[str, ...]:
        return self.problem._HEADLINES  # TRANSITIONAL

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(solution)  # TRANSITIONAL: pass the problem and the labels

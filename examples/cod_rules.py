"""Northeast Arctic cod: the best first age under each model of recruitment, and a rule of one's own."""

import optfish

cod = optfish.load("cod").replace({"noise.replicates": 200, "rule.replicates": 200})
models = {
    "baseline": {},
    "linear": {"recruitment": {"model": "hockey_stick", "a": 1.2182, "b": 1461840}, "noise": None},
    "Beverton-Holt": {"recruitment": {"model": "beverton_holt", "a": 860660, "b": 120482}},
    "Ricker": {"recruitment": {"model": "ricker", "a": 3.4557, "b": 1.7e-6}},
}
figure = None
for name, changes in models.items():
    solution = cod.replace(changes).solve()
    summary, ages = solution.summary, solution.tables["first_ages"]
    print(
        f"{name:14} first age {summary['first_age']}, gain over the status quo {summary['gain'] / 1e9:.1f} billion EUR"
    )
    axes = ages.plot("first_age", "objective", label=name, marker="o", ax=figure and figure.axes[0])
    axes.set(xlabel="age at first capture (years)", ylabel="net present value (EUR)")
    figure = axes.figure
figure.savefig("cod_first_ages.png")


def rest_between_pulses(stock, effort):
    return effort if stock.year % 3 == 1 else 0.0


own = {"model": "custom", "function": rest_between_pulses, "parameter": "best", "low": 1e5, "high": 1e6}
pulsed = cod.replace({"rule": own | {"replicates": 50}, "policy.first_age": 9}).solve()
print(f"Fishing every third year: {pulsed.summary['objective'] / 1e9:.1f} billion EUR")
pulsed.plot().savefig("cod_pulses.png")

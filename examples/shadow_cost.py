"""What it costs to manage a stock as if all fish fetched one price, when large ones fetch more."""

import optfish

for case in ("herring", "mackerel"):
    sloped = optfish.load(case)
    comparison = optfish.compare({"flat": sloped.replace({"price.strength": 0}), "sloped": sloped})
    print(f"{case}: {comparison.regret.loc['flat', 'sloped']:.2%} of the net present value")

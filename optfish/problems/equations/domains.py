"""Limits that the formulas imply: what stands under a root or a fractional power cannot be negative.

An owner who takes the last fish ends exactly where (stock - catch)^0.6 stops being defined. The solver finds such a
point only if it is told of that edge.
"""

from collections.abc import Collection, Iterable, Mapping

from .expressions import Node, in_order
from .programs import calculate


def bases_of_roots(
    trees: Iterable[Node], quantities: Mapping[str, Node], constants: Mapping[str, float], controls: Collection[str]
) -> list[Node]:
    """Those that a control can bring to zero by being subtracted. `quantities` has each after those that it needs."""
    values, subtracts, uses_control = dict[Node, float](), dict[Node, bool](), dict[Node, bool]()
    bases = {}
    for node in in_order([*quantities.values(), *trees]):
        operands = node.operands
        if node.operation == "name" and node.value in quantities:
            operands = (quantities[str(node.value)],)
            if operands[0] in values:
                values[node] = values[operands[0]]
        elif node.operation == "number" or node.value in constants:
            values[node] = constants[node.value] if isinstance(node.value, str) else node.value
        elif operands and all(operand in values for operand in operands):
            values[node] = calculate(node.operation, [values[operand] for operand in operands])
        uses_control[node] = node.value in controls or any(uses_control[operand] for operand in operands)
        is_subtraction = node.operation == "negate" and uses_control[node]
        subtracts[node] = is_subtraction or (
            node.operation in ("add", "multiply", "divide", "name") and any(subtracts[one] for one in operands)
        )
        is_root = node.operation == "sqrt" or (node.operation == "power" and values.get(operands[1], 0.0) % 1 != 0)
        if is_root and subtracts[operands[0]]:
            base = operands[0]
            bases[base.value if base.operation == "name" else base] = base
    return list(bases.values())

"""Units as people write them in headers and labels: "kg", "'000 t", "million EUR", "EUR/kg"."""

import re

from optfish.common.table import Table

_KILOGRAMS = {
    r"mg": 1e-6,
    r"g|gr|gram(?:me)?s?": 1e-3,
    r"kgs?|kilos?|kilogram(?:me)?s?": 1.0,
    r"lbs?|pounds?": 0.45359237,
    r"t|mt|tonnes?|tons?|metric ton(?:ne)?s?": 1e3,
    r"kt|kiloton(?:ne)?s?": 1e6,
}
_MULTIPLES = {
    r"billions?|bn": 1e9,
    r"millions?|mill?|mio|mln|'?000 ?000s?|1 ?000 ?000s?": 1e6,
    r"thousands?|thous|1,?000s?|'?000'?s?|k": 1e3,
}
_FISH = r"fish|individuals?|ind|numbers?|nos?|n|recruits"
_CURRENCY_SIGNS = {"€": "eur", "£": "gbp", "euro": "eur", "euros": "eur"}
_CURRENCIES = ("eur", "usd", "gbp", "nok", "dkk", "sek", "isk", "cad", "aud", "nzd", "jpy", "cny", "zar", "clp", "pln")


def bracketed_unit(header: str) -> str:
    """The kg of "Weight (kg)"; empty if there is none."""
    found = re.search(r"(?<=.)[(\[]([^()\[\]]*)[)\]]$", header.strip())
    return found[1].strip() if found else ""


def unit_of(table: Table, header: str) -> str:
    """The unit that a column's header, or the row under it, states; empty if there is none."""
    return bracketed_unit(header) or table.unit_row.get(header, "").strip("()[] ")


def kilograms(unit: str) -> float | None:
    """The size of a unit of mass; None if the text is no such unit."""
    if unit.strip() == "Mt":  # megatonnes, or metric tons
        return None
    multiple, rest = _without_multiple(re.sub(r"(?i)\s*(/|\bper )\s*(fish|ind\w*|year|yr)\.?$", "", unit))
    return next((multiple * size for words, size in _KILOGRAMS.items() if re.fullmatch(words, rest)), None)


def fish(unit: str) -> float | None:
    """How many fish a unit of numbers stands for; None if the text is no such unit."""
    multiple, rest = _without_multiple(unit)
    return multiple if re.fullmatch(_FISH, rest) or (not rest and multiple != 1) else None


def money(unit: str) -> tuple[float, str] | None:
    """The multiple and the currency, as in (1e6, "eur"); None if the text names no currency."""
    multiple, rest = _without_multiple(unit)
    for prefix, size in ("", 1.0), ("k", 1e3), ("m", 1e6):
        name = rest.removeprefix(prefix).strip()
        name = _CURRENCY_SIGNS.get(name, name)
        if rest.startswith(prefix) and (name in _CURRENCIES or name in ("$", "kr")):
            return multiple * size, name
    return None


def _without_multiple(unit: str) -> tuple[float, str]:
    text = re.sub(r"^(?:in |x ?|\* ?|\u00d7 ?)", "", unit.strip().lower().rstrip(".")[:100])
    if power := re.search(r"\b(?:10 ?(?:\^|\*\*) ?|1e\+?0?)(\d)(?!\d)", text):
        return 10.0 ** int(power[1]), _rest(text, power)
    for words, multiple in _MULTIPLES.items():
        if found := re.search(rf"(?<![\w'])(?:{words})(?:\b|(?<=0)(?=[a-z]))", text):
            return multiple, _rest(text, found)
    return 1.0, text


def _rest(text: str, multiple: re.Match[str]) -> str:
    return (text[: multiple.start()] + text[multiple.end() :]).strip(" .,").removeprefix("of ")

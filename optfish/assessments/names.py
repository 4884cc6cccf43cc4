"""Which quantity a file holds, from its name, its title or its code."""

import re

from .lowestoft import Heading
from .record import SeriesKind

_NAMES = {
    "numbers": "natage ntable stockn n nn stocknumbers numbers popn naa stocknum",
    "fishing_mortality": "fatage ftable faytable harvest f ff fishingmortality faa",
    "weight": "wstock sw west stockwt stockweight stockweights",
    "natural_mortality": "natmort nm natmor m naturalmortality",
    "maturity": "maturity mo matprop mat propmat",
    "f_before_spawning": "propf pf fprop harvestspwn",
    "m_before_spawning": "propm pm mprop mspwn",
    "catch_numbers": "catage cn canum catchn",
    "landings_numbers": "latage ln lanum landingsn",
    "discard_numbers": "datage dn dinum disnum discardsn",
    "catch_weight": "wcatch cw weca catchwt",
    "landings_weight": "wlandings lw wela weland landingswt",
    "discard_weight": "wdiscards dw wedi wedis discardswt",
    "landed_fraction": "landfrac lf",
    "history": "summary",
    "": "caton laton diton diston la fleet fleets survey surveys tun tuning index",  # known, and not needed
}
_MEANS = {name: quantity for quantity, names in _NAMES.items() for name in names.split()}
_CODES = {1: "", 21: "", 24: "", 4: "weight", 5: "natural_mortality", 6: "maturity", 7: "f_before_spawning"}
_CODES |= {8: "m_before_spawning", 22: "discard_numbers", 23: "discard_weight", 25: "catch_numbers", 26: "catch_weight"}
_TOTALS: dict[str, SeriesKind] = {"caton": "catch", "laton": "landings", "diton": "discards", "diston": "discards"}
_TOTAL_CODES: dict[int, SeriesKind] = {1: "landings", 21: "discards", 24: "catch"}
_TITLES = {
    "f_before_spawning": r"\b(f|fishing mortality)\b.*before spawn|prop\W*f\b",
    "m_before_spawning": r"\b(m|natural mortality)\b.*before spawn|prop\W*m\b",
    "fishing_mortality": r"fishing mortalit|\bf\W+at\W+age|\bharvest\b",
    "natural_mortality": r"natural\W*mort",
    "maturity": r"matur",
    "weight": r"stock[ ._]*(mean[ ._]*)?(weight|wt)|weights?\b.*\bin (the )?stock",
    "numbers": r"(stock|population)[ ._]*(numbers|size|abundance|n\b)|\bn\W+at\W+age",
    "landed_fraction": r"land\w*\W*frac",
    "discard_weight": r"dis\w*\b.*weight|weight.*discard",
    "landings_weight": r"land\w*\b.*weight|weight.*landings",
    "catch_weight": r"catch.*weight|weight.*catch",
    "discard_numbers": r"discard.*(numbers|\bno\b)",
    "landings_numbers": r"landings.*(numbers|\bno\b)",
    "catch_numbers": r"catch.*(numbers|\bno\b)",
}
EXACT, WITHIN, BY_CONTENT = range(3)  # how sure a guess is, the surest first


def by_name(stem: str) -> tuple[str, int] | None:
    """The quantity, which is "" for a file that is not needed, and how sure that is."""
    words = re.findall(r"[a-z]+", stem.lower())
    if (whole := re.sub(r"[\W_]", "", stem.lower())) in _MEANS:
        return _MEANS[whole], EXACT
    meant = {_MEANS[word] for word in words if len(word) > 1 and word in _MEANS}
    return (meant.pop(), WITHIN) if len(meant) == 1 else None


def run_in(stem: str) -> str:
    """What a file's name holds beside its quantity: "cod" of cod_maturity, or of maturity_cod."""
    first, last = re.match(r"([A-Za-z]+)[\W_]+(.*)", stem), re.match(r"(.*?)[\W_]+([A-Za-z]+)$", stem)
    if last and last[2].lower() in _MEANS:
        return last[1]
    return first[2] if first and first[1].lower() in _MEANS else ""


def totals_in(stem: str, heading: Heading) -> SeriesKind | None:
    """What a Lowestoft file holds, if that is tonnes by year."""
    words = re.findall(r"[a-z]+", stem.lower())
    if named := next((_TOTALS[word] for word in words if word in _TOTALS), None):
        return named
    by_its_name = by_name(stem)
    return _TOTAL_CODES.get(heading.code) if by_its_name is None or not by_its_name[0] else None


def by_name_and_heading(stem: str, suffix: str, heading: Heading) -> tuple[str, int] | None:
    """Of a Lowestoft file. A word within its name gives way to the code of another biological quantity."""
    if suffix in (".n", ".f"):  # as ICA names its results
        return _MEANS[suffix[1]], WITHIN
    named = by_name(stem)
    if named is not None and named[1] == EXACT:
        return named
    headed = _by_heading(stem, heading)
    if named is None or (headed and heading.code in range(4, 9) and headed[0] != named[0]):
        return headed
    return named


def _by_heading(stem: str, heading: Heading) -> tuple[str, int] | None:
    """SAM's files all have the code 2, and tables of N and F have no agreed code, so those codes count last."""
    if heading.code in _CODES:
        return _CODES[heading.code], BY_CONTENT
    ending = stem.lower()[-2:] if len(stem) > 2 else ""
    titled = (quantity for quantity, words in _TITLES.items() if re.search(words, heading.title[:500].lower()))
    quantity = next(titled, None) or _MEANS.get(ending) or {2: "catch_numbers", 3: "catch_weight"}.get(heading.code)
    return None if quantity is None else (quantity, BY_CONTENT)

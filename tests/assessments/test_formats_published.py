"""Real files of each format, against the results that their authors published."""

import numpy as np
import pytest
from pytest import approx

import optfish
from optfish import InputError, import_stock

PUBLISHED = {
    "ss3/simple_small_Report.sso": {
        "ssb_unfished": 54773.8,
        "f_50spr": 0.0915155,
        "f_msy": 0.197529,
        "yield_msy": 4962.01,
    },
    "ss3/simple_3.24_Report.sso": {
        "ssb_unfished": 49926.1,
        "f_40spr": 0.101118,
        "f_msy": 0.0937709,
        "yield_msy": 3255.51,
    },
    "ss3/chilean_hake_Report.sso": {"ssb_unfished": 1.99286e6, "f_40spr": 0.429528},
    "asap/gom_cod.rdat": {"f_01": 0.194561, "f_30spr": 0.265524, "f_40spr": 0.180948, "f_max": 0.424184},
    "asap/BASE_3.rdat": {"f_01": 0.377288, "f_30spr": 0.480409, "f_40spr": 0.31343, "f_max": 3.38523},
}


@pytest.fixture(scope="module")
def formats(data):
    return data / "formats"


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_written_problem_has_the_published_reference_points(formats, tmp_path, name):
    imported = import_stock(formats / name, tmp_path / "stock.toml")
    summary = optfish.refpoints(tmp_path / "stock.toml", [30, 40, 50]).summary
    assert {point: summary[point] for point in PUBLISHED[name]} == approx(PUBLISHED[name], rel=1e-3)
    errors = {check.name: check.error for check in imported.verification.comparisons}
    assert errors.keys() >= {"ssb", "mean_f", *PUBLISHED[name]}
    assert max(errors.values()) < 1e-3


def test_a_seasonal_model_is_refused(formats):
    with pytest.raises(InputError, match="has 4 seasons"):
        import_stock(formats / "ss3/anchovy_seasonal_Report.sso")


@pytest.mark.parametrize(
    ("name", "fbar"), [("HKE_09-10-11_EWG15_11.RData", None), ("hake_gsa9-11_converted.csv", "1-4")]
)
def test_mediterranean_hake_has_stecfs_f01(formats, name, fbar):
    """STECF published 0.20. The four decimals are from a separate yield-per-recruit calculation."""
    problem = import_stock(formats / "flr" / name, fbar=fbar).problem
    assert optfish.refpoints(problem).summary["f_01"] == approx(0.2020, rel=1e-3)


def test_a_list_of_ices_stocks_with_odd_units(formats):
    path = formats / "flr/icesStocks.rda"
    with pytest.raises(InputError, match=r"several stocks: codCS, .*saiNS\. Choose one"):
        import_stock(path)

    def tonnes(name):
        table = import_stock(path, stock=name).problem.stock.table
        return np.dot(table["numbers"], table["weight"])

    assert 1e3 < tonnes("solKA") < 1e4  # its weights say grams, and are kg
    assert 1e5 < tonnes("saiIC") < 1e6  # its numbers are millions

"""Damaged and hostile files give a clear error, or a stock that is right, or one that is said to be in doubt."""

import bz2
import gzip
import json
import lzma
import re
from functools import cache

import made_assessments as made
import pytest
import r_files as r
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from locations import TESTS
from made_assessments import Stock
from pytest import approx

from optfish import InputError, import_stock

STOCK = Stock(fleets=2, spawning_time=0.25)
TEXTS = {
    "Report.sso": made.stock_synthesis(Stock(0, sexes=2, fleets=2, spawning_time=0.25)).encode(),
    "run.rdat": made.asap(STOCK).encode(),
    "cod.csv": made.flr_csv(STOCK).encode(),
}
BINARIES = {"cod.rds": r.rds(made.flr_stock(STOCK)), "fit.RData": r.workspace({"fit": made.sam_fit(STOCK, True)})}
COMPRESSORS = {"gzip": lambda content: gzip.compress(content, 1, mtime=0), "bzip2": bz2.compress}
COMPRESSORS["xz"] = lambda content: lzma.compress(content, preset=0)
PACKED = {
    f"{how}_{name}": compress(content)
    for how, compress in COMPRESSORS.items()
    for name, content in (*BINARIES.items(), ("Report.sso", TEXTS["Report.sso"]))
}
FILES = TEXTS | BINARIES | PACKED
seeded = settings(max_examples=25, suppress_health_check=list(HealthCheck))
randomness = st.randoms(use_true_random=True)  # seeded by hypothesis, and even over a long file


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """The import of some content under a name, or None if it is refused with a message of some use."""
    folder = tmp_path_factory.mktemp("damaged")

    @cache
    def outcome(name, content):
        (folder / name).write_bytes(content)
        try:
            return import_stock(folder / name, fbar="3-6", recruits=1000.0)
        except InputError as error:
            assert len(str(error)) > 30
            return None

    return outcome


def assert_not_misread(outcome, name, damaged):
    whole, imported = outcome(name, FILES[name]), outcome(name, damaged)
    if imported is None or set(imported.verification.warnings) - set(whole.verification.warnings):
        return
    if failures(imported) <= failures(whole):
        table = imported.problem.stock.table
        for column in whole.problem.stock.table:
            assert table[column] == approx(whole.problem.stock.table[column], rel=1e-3), column


def failures(imported):
    return {check.name for check in imported.verification.comparisons if check.status == "failed"}


@pytest.mark.parametrize("name", FILES)
@seeded
@given(random=randomness)
def test_a_file_that_is_cut_short(outcome, name, random):
    content = FILES[name][: random.randrange(len(FILES[name]))]
    if name in TEXTS:
        assert_not_misread(outcome, name, content)
        assert_not_misread(outcome, name, content[: content.rfind(b"\n") + 1])
    else:
        assert outcome(name, content) is None


@pytest.mark.parametrize("name", PACKED)
@seeded
@given(random=randomness)
def test_a_compressed_file_with_a_wrong_bit(outcome, name, random):
    content = bytearray(FILES[name])
    content[random.randrange(len(content))] ^= 1 << random.randrange(8)
    assert_not_misread(outcome, name, bytes(content))


@pytest.mark.parametrize("name", TEXTS)
@seeded
@given(
    random=randomness, junk=st.sampled_from([b"", b"\0", b"\xff\xfe", b"?", b"1e999", b"-1.#IND", b"1 2", b"(", b'"'])
)
def test_a_text_with_a_value_lost_or_garbled(outcome, name, random, junk):
    value = random.choice(list(re.finditer(rb"[^\s,()]+", FILES[name])))
    assert_not_misread(outcome, name, FILES[name][: value.start()] + junk + FILES[name][value.end() :])


@pytest.mark.parametrize("row", [b"1 2 2 0 1", b"1 2 2 0 1 2 1"])
def test_a_row_of_biology_whose_values_have_moved(outcome, row):
    assert FILES["Report.sso"].count(b"1 2 2 0 0.5 1") == 1
    assert outcome("Report.sso", FILES["Report.sso"].replace(b"1 2 2 0 0.5 1", row)) is None


@pytest.mark.parametrize("name", TEXTS)
@seeded
@given(random=randomness, copies=st.sampled_from([0, 2]))
def test_a_text_with_lines_lost_or_repeated(outcome, name, random, copies):
    lines = FILES[name].splitlines(keepends=True)
    first = random.randrange(len(lines))
    end = first + random.randint(1, 3)
    assert_not_misread(outcome, name, b"".join(lines[:first] + copies * lines[first:end] + lines[end:]))


@pytest.mark.parametrize("name", BINARIES)
@settings(seeded, max_examples=50)
@given(random=randomness, value=st.sampled_from([0, 1, -1, 2, 19, 21, 238, 255, 2**31 - 1, -(2**31), 100_000]))
def test_an_r_file_with_a_wrong_type_or_length(outcome, name, random, value):
    """Without compression there is no checksum, so only damage to the structure can be noticed."""
    content = FILES[name]
    field = random.choice(list(re.finditer(rb"\0\0[\0-\4][\1-\x30]", content)))
    assert_not_misread(outcome, name, content[: field.start()] + r.ints(value) + content[field.end() :])


def hostile_files():
    """Each with what its error must say."""
    for how, compress in COMPRESSORS.items():
        zeros = compress(bytes(5_000_000))
        for name in "bomb.RData", "bomb_Report.sso":
            yield f"{how}_{name}", zeros * 400, "more than the limit of 150 MB"  # 2 GB
    huge = 2**31 - 1
    yield "one_stream.rds", gzip.compress(r.rds(r.ints(14, 20_000_000)) + bytes(160_000_000), 1), "more than the limit"
    for kind in 13, 14, 16, 19, 24:
        yield f"long_{kind}.rds", r.rds(r.ints(kind, huge)), "claims 2,147,483,647 elements"
    yield "longer.rds", r.rds(r.ints(14, -1, huge, huge)), "claims"
    yield "sequence.rds", r.rds(r.sequence_as_text(1, 1e15)), "no FLStock"
    yield (
        "many.rds",
        gzip.compress(r.rds(r.ints(19, 3_000_000) + r.ints(14, 0) * 3_000_000), 1),
        "over 500,000 objects",
    )
    yield "pairs.rds", gzip.compress(r.rds((r.ints(2) + r.NULL) * 600_000), 1), "over 500,000 objects"
    yield "deep.rds", r.rds(r.ints(19, 1) * 100_000), "levels of nesting"
    yield "deep_code.rds", r.rds(r.ints(21, 0) + (r.NULL + r.ints(1, 21)) * 100_000), "levels of nesting"
    yield "deep_pairs.rds", r.rds(r.ints(2) * 100_000), "levels of nesting"
    yield "reference.rds", r.rds(r.ints(255 | 99 << 8)), "an object that it does not hold"
    yield "deep.rdat", b"list(" * 100_000, "levels of nesting"
    yield "range.rdat", b"c(1:999999999)", "range 1:999999999 is too long"
    yield "ranges.rdat", b"c(" + b"1:9999," * 100_000 + b"1)", "over 5,000,000 numbers"
    yield "many.rdat", b"list(" + b"1," * 5_000_000 + b"1)", "entries"
    yield "dimensions.rdat", TEXTS["run.rdat"].replace(b"c(12,8)", b"c(999999999,999999999)"), "has the dimensions"
    yield "years.rdat", TEXTS["run.rdat"].replace(b"endyr = 2012", b"endyr = 999999999"), "the years run from"
    yield "years.csv", TEXTS["cod.csv"].replace(b",2012,", b",9999,"), "the years run from"
    report = TEXTS["Report.sso"]
    start = report.index(b"1 1 1 1 1 1 1999")
    for name, rows in ("rows", b"1\n" * 20_000_000), ("wide", b"1 " * 20_000_000):
        yield f"{name}_Report.sso", gzip.compress(report[:start] + rows + report[start:], 1), "larger than optfish can"


def test_hostile_files_are_refused_under_caps_on_memory_and_time(python, tmp_path):
    (tmp_path / "files").mkdir()
    expected = {}
    for name, content, message in hostile_files():
        (tmp_path / "files" / name).write_bytes(content)
        expected[name] = message
    process = python(TESTS / "import_under_caps.py", "files")
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    outcomes = json.loads(printed)
    assert {name: outcomes[name] for name, message in expected.items() if message not in outcomes[name]} == {}

"""One message, naming the file, the place and the remedy."""

import re

import pytest

import optfish


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.MULTILINE)
    assert count
    path.write_text(text)


def cell(row, column):
    return rf"^({row},(?:[^,]*,){{{column - 1}}})[^,\n]*"


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "words"),
    [
        ("toml", "^discount_rate", "discount_rat", ["objective.discount_rat", "Did you mean 'discount_rate'"]),
        ("toml", r"^\[cost\]", "[costs]", ["'costs'", "Did you mean 'cost'"]),
        ("toml", "^max_effort", "min_ssb", ["policy.min_ssb", "belongs under [limits]"]),
        ("toml", '"benchmark.csv"', '"gone.csv"', ["stock.table", "no file", "gone.csv"]),
        ("toml", "^a = 190.0", "a = nan", ["recruitment.a", "finite"]),
        ("toml", "^a = 190.0", "a = true", ["recruitment", "true or false"]),
        ("toml", "^a = 190.0", "a = 190,5", ["line", "decimal point"]),
        ("toml", "^a = 190.0", "", ["recruitment.a is missing"]),
        ("toml", "^a = 190.0", "a = 0.01", ["recruitment", "cannot replace itself", "units"]),
        ("toml", '"beverton_holt"', '"beverton"', ["Did you mean 'beverton_holt'"]),
        ("toml", "^discount_rate = 0.05", "discount_rate = 5", ["objective.discount_rate", "0.05 is 5%"]),
        ("toml", "^years = 20$", "years = 1000000000", ["objective.years", "10000"]),
        ("toml", "^format = 1", "format = 2", ["format", "Upgrade"]),
        ("toml", '^kind = "age_structured"', 'kind = "age"', ["no kind 'age'"]),
        ("toml", '^form = "path"', 'form = "pulse"', ["policy.form", "'constant'"]),
        ("toml", "^starts = 1", 'options = {output_file = "x"}', ["solver.options", "not allowed"]),
        ("csv", "maturity", "ripe", ["benchmark.csv", "no column 'maturity'", "Add the column"]),
        ("csv", cell(4, 1), r"\1NaN", ["benchmark.csv", "line 5", "'weight'", "not a number"]),
        ("csv", cell(4, 1), r"\1", ["benchmark.csv", "line 5", "'weight'", "empty"]),
        ("csv", cell(4, 1), r"\1-0.1", ["benchmark.csv", "line 5", "'weight'", "at least 0"]),
        ("csv", cell(6, 2), r"\g<1>1.2", ["benchmark.csv", "line 7", "'maturity'", "from 0 to 1"]),
        ("csv", r"^6,.*\n", "", ["benchmark.csv", "gap", "6 is missing", "Add a row"]),
        ("csv", "^6,", "5,", ["benchmark.csv", "line 7", "twice"]),
        ("csv", cell(15, 3), r"\g<1>0", ["plus group", "mortality"]),
    ],
)
def test_a_fault_in_a_file(own_stock, cli, file, pattern, replacement, words):
    edit(own_stock / f"benchmark.{file}", pattern, replacement)
    result = cli("solve", "benchmark.toml", code=2)
    assert result.stdout == ""
    assert result.stderr.count("Error") == 1
    for word in ["benchmark.toml", *words]:
        assert word in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve herrin", "Did you mean 'herring'"),
        ("solve gone.toml", "no file gone.toml"),
        ("solve .", "is a folder"),
        ("solve benchmark.csv", "looks like a table"),
        ("solve herring --set years", "KEY=VALUE"),
        ("solve herring --set objective.years=ten", "objective.years = 'ten'"),
        ("solve herring --set objective.years.x=1", "has no keys"),
        ("solve herring --set objective=1", "table of keys"),
        ("solve herring --set stock.max_age=100000", "300"),
        ("solve herring --set stock.natural_mortality=[0.1,0.2]", "2 values for the 16 ages"),
        ("solve mackerel --set stock.max_age=300 --set objective.years=5000", "past the limit"),
        ("solve herring --solver simplex", "no solver 'simplex'"),
        ("solve benchmark.toml --solver pyomo:ls", "cannot find the solver"),
        ("solve herring --out benchmark.csv", "not a folder"),
        ("simulate herring", "needs a policy"),
        ("simulate herring --effort -1", "at least 0"),
        ("simulate herring --effort nan", "finite"),
        ("simulate herring --effort much", "give a number"),
        ("simulate herring --effort 0.1,0.2", "2 values"),
        ("simulate herring --effort benchmark.csv", "column 'effort'"),
        ("init salmon new.toml", "no case 'salmon'"),
        ("init herring benchmark.toml", "exists already"),
    ],
)
def test_a_fault_on_the_command_line(own_stock, cli, words, message):
    assert message in cli(*words.split(), code=2).stderr


def test_a_fault_in_python(short):
    with pytest.raises(optfish.InputError, match="Did you mean 'strength'"):
        short.replace({"price.strenght": 2})
    with pytest.raises(optfish.InputError, match="stock is missing"):
        optfish.AgeStructured()
    with pytest.raises(optfish.InputError, match="k = -1"):
        optfish.curves.VonBertalanffy(asymptotic_length=50, k=-1)
    with pytest.raises(optfish.InputError, match="Did you mean 'effort'"):
        short.simulate(efort=1)

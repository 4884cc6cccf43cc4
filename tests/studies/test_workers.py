"""Sweeps on local processes, executors and a real Dask cluster; killed, and resumed."""

import json
import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest

import optfish
from optfish.studies import sweeps, workers

GRID = {"price.strength": np.linspace(0, 2, 9)}


@pytest.fixture(scope="module")
def expected(short):
    return list(optfish.sweep(short, GRID)["objective"])


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def finished(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("points/*.json")}


def test_jobs_give_the_same_answers_even_with_a_lambda(short, expected):
    own = short.replace({"recruitment": lambda ssb: 190 * ssb / (5.1 + ssb)})
    assert list(optfish.sweep(own, GRID, jobs=2)["objective"]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda count: ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))]
)
def test_any_executor_works_and_is_left_running(short, expected, pool):
    with pool(2) as executor:
        assert list(optfish.sweep(short, GRID, executor=executor)["objective"]) == pytest.approx(expected, rel=1e-9)
        assert executor.submit(abs, -1).result() == 1


def test_an_executor_that_has_stopped_loses_no_row(short, tmp_path):
    with ThreadPoolExecutor(1) as executor:
        pass
    assert list(optfish.sweep(short, GRID, executor=executor, out=tmp_path)["status"]) == ["not_run"] * 9
    assert optfish.sweep(short, GRID, out=tmp_path)["verified"].all()


def test_a_killed_worker_loses_and_repeats_no_point(short, expected, monkeypatch, tmp_path):
    recorded, record = [], sweeps.record_row

    def record_and_kill(folder, number, *row):
        record(folder, number, *row)
        recorded.append(number)
        if len(recorded) == 2:
            multiprocessing.active_children()[0].kill()

    monkeypatch.setattr(sweeps, "record_row", record_and_kill)
    assert list(optfish.sweep(short, GRID, jobs=2, out=tmp_path)["objective"]) == pytest.approx(expected, rel=1e-9)
    assert sorted(recorded) == list(range(9))


def test_a_point_that_kills_its_worker_fails_alone(short):
    def deadly(ssb, parent=os.getpid()):  # noqa: B008
        return 150 + 0 * ssb if os.getpid() == parent else os._exit(1)

    results = optfish.sweep(short, [{"price.level": 2}, {"recruitment": deadly}, {"price.level": 3}], jobs=2)
    assert list(results["status"]) == ["optimal", "failed", "optimal"]
    assert "died" in results["reason"][1]


@pytest.mark.parametrize(("jobs", "stop"), [(1, signal.SIGKILL), (2, signal.SIGKILL), (2, signal.SIGINT)])
def test_a_killed_run_resumes(own_stock, python, cli, jobs, stop):
    words, out = (
        ["sweep", "benchmark.toml", "--vary", "price.strength=0:2:150", "--jobs", jobs, "--out", "out"],
        own_stock / "out",
    )
    with python("-m", "optfish", *words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        wait_until(lambda: len(finished(out)) >= 5)
        children = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=60)[1]  # which returns once the workers are gone too
    assert len(children) == (jobs if jobs > 1 else 0)
    before = finished(out)
    assert optfish.load_results(out)["verified"].sum() == len(before) < 150

    document = cli(*words, "--json").document
    assert (document["summary"]["resumed"], document["verified"]) == (len(before), True)
    assert before.items() <= finished(out).items() and len(finished(out)) == 150
    assert (np.diff(document["tables"]["results"]["objective"]) < 0).all()


def test_a_finished_sweep_loads_and_is_not_run_again(short, tmp_path, monkeypatch):
    vary = {"limits.min_ssb": [10, 18, 99]}
    results = optfish.sweep(short, vary, out=tmp_path)
    pd.testing.assert_frame_equal(optfish.load_results(tmp_path), results)
    assert len(pd.read_csv(tmp_path / "results.csv")) == 3
    (tmp_path / "points" / "000001.json").write_text('{"format": 1, "ro')
    assert optfish.sweep(short, vary, out=tmp_path)._study.summary["resumed"] == 2
    monkeypatch.setattr(workers, "Runner", lambda: None)
    assert list(optfish.sweep(short, vary, out=tmp_path)["objective"][:2]) == pytest.approx(
        list(results["objective"][:2])
    )


def test_a_folder_with_anything_different_is_refused(own_stock, short):
    def slope(factor):
        return lambda weight: factor * weight

    (own_stock / "other.csv").write_text((own_stock / "benchmark.csv").read_text())
    problem, vary = short.replace({"price": slope(8)}), {"stock.table": ["other.csv"], "cost.fixed": [0, 1]}
    optfish.sweep(problem, vary, out="out")
    before = finished(own_stock / "out")
    assert optfish.sweep(short.replace({"price": slope(8)}), vary, out="out")._study.summary["resumed"] == 2
    others = [(problem.replace({"cost.per_catch": 0}), vary), (problem, vary | {"cost.fixed": [0, 2]})]
    for other in [*others, (short.replace({"price": slope(9)}), vary)]:
        with pytest.raises(optfish.InputError, match="different sweep"):
            optfish.sweep(*other, out="out")
    (own_stock / "other.csv").write_text((own_stock / "benchmark.csv").read_text().replace(",0.9,", ",0.8,"))
    with pytest.raises(optfish.InputError, match="different sweep"):
        optfish.sweep(problem, vary, out="out")
    with pytest.raises(optfish.InputError, match="holds a sweep"):
        optfish.compare([short]).save("out")
    with pytest.raises(optfish.InputError, match="exists"):
        optfish.sweep(problem, vary, out=short.simulate(effort=0).save("solution"))
    assert finished(own_stock / "out") == before


def test_a_dask_cluster_that_loses_a_worker(own_stock, python, tmp_path_factory):
    """The workers are in another folder, and cannot see the table."""
    elsewhere, log = tmp_path_factory.mktemp("cluster"), own_stock / "cluster.log"
    loopback, cluster = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"], []
    with log.open("w") as told:
        start = {"cwd": elsewhere, "stdout": told, "stderr": told}
        try:
            cluster.append(
                python("-m", "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", "at.json", **start)
            )
            wait_until(lambda: (elsewhere / "at.json").exists() and (elsewhere / "at.json").read_text().endswith("}"))
            address = json.loads((elsewhere / "at.json").read_text())["address"]
            cluster += [
                python("-m", "dask", "worker", address, *loopback, "--nthreads", 1, "--no-nanny", **start) for _ in "ab"
            ]
            wait_until(lambda: log.read_text().count("Registered to") == 2)
            words = ["--vary", "price.strength=0:2:80", "--vary", "stock.table=benchmark.csv", "--scheduler", address]
            with python("-m", "optfish", "sweep", "benchmark.toml", *words, "--out", "out", "--json") as sweep:
                wait_until(lambda: len(finished(own_stock / "out")) >= 5)
                cluster[1].kill()
                before = finished(own_stock / "out")
                document = json.loads(sweep.communicate(timeout=240)[0])
        finally:
            for process in cluster:
                process.kill()
                process.wait()
    assert len(before) < 80 and before.items() <= finished(own_stock / "out").items()
    alone = optfish.sweep("benchmark.toml", {"price.strength": np.linspace(0, 2, 80)})
    assert document["tables"]["results"]["objective"] == pytest.approx(list(alone["objective"]), rel=1e-9)

"""A batch on a real Dask scheduler with two worker processes, on loopback."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import labedit
from tests.reference import picture

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    # By default, the scheduler would try for half a minute to reach the killed worker.
    impatient = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "3s"})
    with (
        impatient,
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
        ) as scheduler,
    ):
        address = scheduler.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
        ]
        workers = [
            subprocess.Popen(
                [*command, "--no-nanny", "--no-dashboard"], cwd=tmp_path, stderr=subprocess.DEVNULL
            )
            for _ in range(2)
        ]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_each_photo_takes_its_own_edit_to_the_cluster(cluster, tmp_path, monkeypatch, cli):
    os.makedirs(tmp_path / "shoot/in")
    monkeypatch.chdir(tmp_path / "shoot")
    for name, recipe in {"a": "flip-a", "b": None, "c": "canyon", "d": "no-such"}.items():
        Image.fromarray(picture()).save(f"in/{name}.png")
        if recipe:
            Path(f"in/{name}.png.labedit.toml").write_text(f'[[step]]\nop = "use"\nrecipe = "{recipe}"')
    assert cli("export", "in", "-o", "out", "--scheduler", cluster[0])[0] == 1
    assert sorted(os.listdir("out")) == ["a.png", "b.png", "c.png"]
    assert np.array_equal(Image.open("out/b.png"), picture())
    for name, recipe in {"a": "flip-a", "c": "canyon"}.items():
        assert np.array_equal(Image.open(f"out/{name}.png"), labedit.Recipe.load(recipe).apply(picture()))


def test_outputs_equal_a_local_runs_though_a_worker_is_killed(cluster, tmp_path, monkeypatch, cli):
    address, workers = cluster
    os.makedirs(tmp_path / "shoot/in")
    monkeypatch.chdir(tmp_path / "shoot")  # not the workers' folder
    for number in range(24):
        Image.fromarray(np.roll(np.tile(picture(), (6, 6, 1)), number, 0)).save(f"in/{number}.jpg")
    Path("in/bad.jpg").touch()
    assert cli("apply", "picture-postcard", "in", "-o", "local")[0] == 1

    def kill_a_worker(result, total):
        if result.status == "done":
            workers[0].kill()

    results = labedit.batch("picture-postcard", "in", "remote", scheduler=address, progress=kill_a_worker)
    assert workers[0].wait(10) != 0
    assert [each.input.name for each in results if each.status != "done"] == ["bad.jpg"]
    for number in range(24):
        assert Path(f"remote/{number}.jpg").read_bytes() == Path(f"local/{number}.jpg").read_bytes()
    assert cli("apply", "flip-a", "in/0.jpg", "-o", "one.png", "--scheduler", address)[0] == 0
    assert np.array_equal(Image.open("one.png"), labedit.Recipe.load("flip-a").apply("in/0.jpg").pixels)


def test_a_file_that_appears_after_the_batch_has_begun_is_not_replaced(cluster, tmp_path):
    os.mkdir(tmp_path / "out")
    for name in "a.png", "b.png":
        Image.fromarray(picture()).save(tmp_path / name)
    (tmp_path / "out/a.png").touch()  # its refusal is the first result, before any task is sent

    def take_the_name(result, total):
        if result.input.name == "a.png":
            (tmp_path / "out/b.png").write_text("mine")

    inputs = [tmp_path / "a.png", tmp_path / "b.png"]
    results = labedit.batch("flip-a", inputs, tmp_path / "out", scheduler=cluster[0], progress=take_the_name)
    assert "already exists" in results[1].error and (tmp_path / "out/b.png").read_text() == "mine"


def test_a_batch_ends_with_a_message_when_every_worker_dies(cluster, tmp_path, monkeypatch, caplog):
    address, workers = cluster
    monkeypatch.setattr("labedit.tools.batches.cluster._WORKER_SECONDS", 1)
    os.mkdir(tmp_path / "in")
    for number in range(40):
        Image.fromarray(np.tile(picture(), (6, 6, 1))).save(tmp_path / f"in/{number}.jpg")

    def kill_all(result, total):
        for worker in workers:
            worker.kill()

    results = labedit.batch("canyon", tmp_path / "in", tmp_path / "out", scheduler=address, progress=kill_all)
    assert {each.status for each in results} == {"done", "failed"}
    assert all("has no workers; start some" in each.error for each in results if each.error)
    assert "has no workers; waiting" in caplog.text


def test_a_worker_that_dies_just_after_replacing_a_photo_does_not_get_it_edited_twice(cluster, tmp_path):
    def die_after_the_first_replacement():
        replace = os.replace

        def then_die(*names):
            replace(*names)
            if not os.path.exists("died"):
                os.mkdir("died")
                os._exit(1)

        os.replace = then_die

    with pytest.importorskip("distributed").Client(cluster[0], set_as_default=False) as client:
        client.run(die_after_the_first_replacement)
    Image.fromarray(picture()).save(path := tmp_path / "a.png")
    (result,) = labedit.batch("canyon", path, path, force=True, keep_date=True, scheduler=cluster[0])
    assert result.status == "done" and (tmp_path / "died").exists()
    assert np.array_equal(Image.open(path), labedit.Recipe.load("canyon").apply(picture()))


def test_workers_must_agree_on_having_a_model(cluster, tmp_path, real_models):
    Image.fromarray(picture()).save(path := tmp_path / "a.png")
    (result,) = labedit.batch("deepen-sky", path, tmp_path / "none.png", scheduler=cluster[0])
    assert result.status == "done" and "selects by colour" in result.notices[0]
    folder = os.environ["LABEDIT_MODELS"]
    with pytest.importorskip("distributed").Client(cluster[0], set_as_default=False) as client:
        having, lacking = client.run(os.getpid)
        client.run(lambda: os.environ.update(LABEDIT_MODELS=folder), workers=[having])
    with pytest.raises(
        labedit.RecipeError, match=f"the worker {lacking} would give other pixels.* is missing"
    ):
        labedit.batch("deepen-sky", path, tmp_path / "mixed.png", scheduler=cluster[0])
    assert not (tmp_path / "mixed.png").exists()
    by_color = labedit.Recipe.load("deepen-sky", models=False)
    assert labedit.batch(by_color, path, tmp_path / "off.png", scheduler=cluster[0])[0].status == "done"

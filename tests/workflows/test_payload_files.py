"""Large data reach the workers in files, and not through the scheduler."""

import pickle
from contextlib import closing

import numpy as np
import pytest
from distributed import SchedulerPlugin

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.dispatch.payload_files import PayloadFiles
from tdpsf.study.external import External
from tdpsf_core import BoundState

X = np.linspace(-8, 8, 200_001)
WAVE = np.exp(-(X**2) / 2 + 2j * X)


class TaskSizes(SchedulerPlugin):
    name = "sizes"

    def __init__(self):
        self.sizes = []

    def update_graph(self, scheduler, *, tasks, **_):
        self.sizes += [len(pickle.dumps(scheduler.tasks[key].run_spec)) for key in tasks]


@pytest.mark.slow
@pytest.mark.parametrize("initial", ["W(x)", lambda x: np.interp(x, X, WAVE)], ids=["file", "callable"])
@pytest.mark.filterwarnings("ignore:.*data.W. nothing uses it")
def test_no_task_carries_a_large_array(packet, store, client, initial):
    np.save(store.parent / "wave.npy", WAVE)
    overrides = {"data.W": {"file": "wave.npy", "extent": 8}, "equation.initial": initial}
    overrides |= {"output.psi": "samples", "time.end": "1 / v"}
    scheduler, watch = client.cluster.scheduler, TaskSizes()
    scheduler.add_plugin(watch)
    try:
        found = tdpsf.run(packet(), store, client=client, overrides=overrides, progress=False)
    finally:
        scheduler.remove_plugin(watch.name)
    first = found.psi.isel(sample=0)
    np.testing.assert_allclose(first, [np.exp(-(found.x**2) / 2 + 2j * found.x)] * 2, atol=1e-6)
    assert 1000 < max(watch.sizes) < WAVE.nbytes / 100
    assert not list(store.parent.glob("*.payloads"))


def test_without_a_shared_folder_a_batch_carries_its_data():
    batch = PayloadFiles(None).dumps(External("take", WAVE.take))
    assert pickle.loads(batch)(7) == WAVE[7]


def test_a_file_that_was_changed_is_not_unpickled(tmp_path):
    with closing(PayloadFiles(tmp_path / "payloads")) as payload_files:
        batch = payload_files.dumps(External("take", WAVE.take))
        (file,) = (tmp_path / "payloads").iterdir()
        file.write_bytes(pickle.dumps(print))
        with pytest.raises(OSError, match="has changed"):
            pickle.loads(batch)


def test_a_state_that_the_driver_has_found_goes_to_the_workers(tmp_path):
    study = {"states": {"g": {"potential": "x^2 / 2"}}, "equation": {"initial": "g(x)"}}
    (case,) = checked_plan(study | {"grid": {"interior": 8}, "time": {"end": 1}}, None).places
    for folder, is_sent in ((tmp_path / "payloads", True), (None, False)):
        with closing(PayloadFiles(folder)) as payload_files:
            arrived = pickle.loads(payload_files.dumps(case))
        assert arrived == case
        assert isinstance(dict(arrived.problem.initial.parameters)["g"].function, BoundState) is is_sent
        np.testing.assert_array_equal(arrived.problem.initial(X[::1000]), case.problem.initial(X[::1000]))

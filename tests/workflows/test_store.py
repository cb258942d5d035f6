import pickle

import numpy as np
import pytest

import tdpsf
from tdpsf.cases.plan import plan_study
from tdpsf.store.quantities import quantity
from tdpsf.store.summary import summarise
from tdpsf.store.writer import StoreWriter
from tdpsf.study.model import load_study
from tdpsf.tasks.record import Record


def test_cases_written_in_any_order_land_in_their_places_in_few_files(packet, store):
    overrides = {"v": range(1, 41), "parameters.copy": range(30), "time.samples": 500, "output.psi": "none"}
    plan = plan_study(load_study(packet(), overrides))
    rng = np.random.default_rng(0)
    norms = rng.random((40, 30, 500))
    indices = [(int(i), int(j)) for i, j in rng.permutation(list(np.ndindex(40, 30)))]
    with StoreWriter(store, plan) as writer:
        writer.write({index: Record("ok", values={"norm": norms[index]}) for index in indices[1:]})

    dataset = tdpsf.open(store).load()
    norms[indices[0]] = np.nan
    np.testing.assert_array_equal(dataset.norm, norms)
    assert dataset.status.values[indices[0]] == "pending"
    assert "1199 ok, 1 pending" in summarise(dataset)
    assert sum(file.is_file() for file in store.rglob("*")) < 30


def test_a_case_that_stopped_early_has_no_final_value(packet, store):
    plan = plan_study(load_study(packet(exact=True)))
    whole = {"end_time": 2.0, "t": [0, 1, 2], "mass": [4, 2, 1], "error": [0, 0.3, 0.2]}
    stopped = {"end_time": 2.0, "t": [0, 1], "mass": [4, 2], "error": [0, 0.1]}
    with StoreWriter(store, plan) as writer:
        writer.write({(0,): Record("ok", values=whole), (1,): Record("alarm", values=stopped)})

    dataset = tdpsf.open(store)
    np.testing.assert_array_equal(quantity(dataset, "mass_left"), [0.25, np.nan])
    np.testing.assert_array_equal(quantity(dataset, "final_error"), [0.2, np.nan])
    np.testing.assert_array_equal(quantity(dataset, "max_error"), [0.3, 0.1])


def test_other_folders_are_not_opened(tmp_path):
    with pytest.raises(tdpsf.StudyError, match="not a tdpsf store"):
        tdpsf.open(tmp_path)


def test_a_record_arrives_with_the_values_that_it_left_with():
    values = {"checked": True, "memory": 2**60 + 1, "runtime": 0.5, "reference_message": "why"}
    values |= {"t": np.zeros(0), "norm": np.arange(6.0)[::2], "psi": 1j * np.arange(6).reshape(2, 3).T}
    for sent in (values | {"spectrum_out": np.arange(1e4)}, {}):
        arrived = pickle.loads(pickle.dumps(Record("alarm", "why", sent))).values
        np.testing.assert_equal(dict(arrived), sent)
        assert all(type(arrived[name]) is type(value) for name, value in sent.items())

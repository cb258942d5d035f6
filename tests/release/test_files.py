"""A store that release 0.1 wrote goes on, and its checkpoints do no harm."""

import pickle
import shutil
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from release import written

import tdpsf
import tdpsf_core
from tdpsf.study.python.fingerprint import fingerprint

# What release 0.1 took for the digests of our own objects, which a user's callable may refer to.
DIGESTS = {
    "tdpsf.StudyError": "e11b32e034b7",
    "tdpsf.StudyWarning": "2ddb525392cb",
    "tdpsf.open": "07857724ba2a",
    "tdpsf.run": "c2516afc9a93",
    "core.Absorber": "5a9047b9437d",
    "core.Alarm": "93217bcab383",
    "core.Boundary": "c94e29e6ee46",
    "core.Breakdown": "3f99c47a79fc",
    "core.Checkpoint": "dd36c5411fef",
    "core.Equation": "01f9674f0ba3",
    "core.Framelet": "303bc8fdbd17",
    "core.GaussianFrame": "50d1b3230c1e",
    "core.Grid": "444effce0fc1",
    "core.Mesh": "f71cb402d6bb",
    "core.Nested": "cb4aa5cd0e93",
    "core.Periodic": "7690e766eb0a",
    "core.Projection": "e797969978a2",
    "core.SettingError": "ebace33457cf",
    "core.Snapshot": "a29735baeb4a",
    "core.Solution": "9aa3ce84f959",
    "core.Stepper": "99db32d869b2",
    "core.choose_settings": "7cb7ba897d62",
    "core.classify": "fc117d9bb52f",
    "core.large_box": "6b6d931fc656",
    "core.solve": "09c8ef1e1b7c",
    "core.spreading_radius": "67243fda9058",
    "core.Grid(4, 8, 0.5)": "4a6e2dea68b8",
    "core.Equation()": "000febab3504",
    "core.Nested(2)": "9c6333ff22c5",
    "core.Absorber()": "8b92c5180f49",
    "core.Projection()": "86aa4734c639",
    "core.Framelet()": "c0ec9cd395dc",
    "core.Periodic()": "a03eedcb2eda",
    "core.Mesh((4.0,), (8.0,), (32,))": "fc9a7aecdc7e",
}


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a callable's digest is of Python's bytecode")
def test_a_store_of_callables_and_data_is_extended_and_keeps_its_results(client, store, monkeypatch):
    monkeypatch.chdir(store.parent)
    shutil.unpack_archive(written.HERE / "callables.zip", store)
    before = tdpsf.open(store).load()
    after = tdpsf.run(written.study(), store, client=client, overrides={"v": 3}, progress=False).load()
    assert after.v.values.tolist() == [1, 2, 3]
    assert (after.status == "ok").all()
    # No case would take the same time again.
    for name in ("runtime", "psi", "right"):
        np.testing.assert_array_equal(after[name].sel(v=[1, 2]), before[name])


def test_our_objects_keep_their_digests_wherever_they_move():
    names = {"tdpsf": tdpsf, "core": tdpsf_core}
    assert {text: fingerprint(eval(text, names)).digest[:12] for text in DIGESTS} == DIGESTS


def test_a_later_field_counts_only_when_it_is_set():
    @dataclass(frozen=True)
    class Grid(tdpsf_core.Grid):
        later: int = 0

    Grid.__module__, Grid.__qualname__ = tdpsf_core.Grid.__module__, "Grid"
    assert fingerprint(Grid(4, 8, 0.5)).digest.startswith(DIGESTS["core.Grid(4, 8, 0.5)"])
    assert fingerprint(Grid(4, 8, 0.5, later=1)) != fingerprint(Grid(4, 8, 0.5))


class Released:
    """Holds a state from the middle of `written.run`."""

    def load(self):
        return pickle.loads((written.HERE / "checkpoint.pickle").read_bytes())

    def due(self, t):
        return False


def test_a_released_checkpoint_is_never_misread():
    resumed, fresh = written.run(Released()), written.run(None)
    assert (resumed.status, resumed.settings) == (fresh.status, fresh.settings)
    for name in ("t", "psi", "mass", "error_estimate"):
        np.testing.assert_allclose(getattr(resumed, name), getattr(fresh, name), rtol=0, atol=1e-12)

"""What `tdpsf status` and `--dry-run` say."""

import os

import pytest

import tdpsf
from tdpsf.api import checked_plan
from tdpsf.forecast.forecast import forecast
from tdpsf.store.activity import Activity, ActivityNote, read_activity
from tdpsf.store.location import beside
from tdpsf.store.summary import summarise
from tdpsf.store.writer import StoreWriter
from tdpsf.tasks.record import Record


def test_failures_and_alarms_are_grouped_by_cause(packet, store):
    messages = [
        "time_step: passed at t = 1",
        "edge: passed at t = 2",
        "time_step: passed at t = 3; other advice",
    ]
    records = [Record("alarm", message, {"runtime": 20.0, "check_runtime": 10.0}) for message in messages]
    records += [Record("failed", f"the wave is no longer finite at t = {t}") for t in (0.5, 1e-7)]
    with StoreWriter(store, checked_plan(packet(), {"v": range(1, 8)})) as writer:
        writer.write({(i,): record for i, record in enumerate(records)})
    assert summarise(tdpsf.open(store)).splitlines() == [
        "Free packet: 7 cases, 3 alarm, 2 failed, 2 pending",
        "Not running; at the pace so far, 0:01:00 of CPU time is left, besides set-up",
        "Failed: 2",
        "  2 cases, such as v = 4: the wave is no longer finite at t = 0.5",
        "Alarms (the tolerance is not assured): 3",
        "  2 cases, such as v = 1: time_step: passed at t = 1",
        "  v = 2: edge: passed at t = 2",
    ]
    assert "Running; about 1:00:00 left" in summarise(tdpsf.open(store), Activity(3600))


def test_a_studys_note_follows_the_counts(packet, store):
    with StoreWriter(store, checked_plan(packet(), {"note": "Slow packets alarm.\n"})):
        pass
    assert summarise(tdpsf.open(store)).splitlines()[1:] == ["Slow packets alarm.", "Not running"]


def test_cases_that_were_not_compiled_are_counted(packet, store):
    with StoreWriter(store, checked_plan(packet(), {"v": range(1, 4)})) as writer:
        writer.write(
            {(i,): Record("ok", "", {"setting_compiled": i // 2, "checked": True}) for i in range(3)}
        )
    _, line = summarise(tdpsf.open(store)).splitlines()
    assert line.startswith("2 cases ran the equation's callables through NumPy")


def test_a_dead_drivers_note_is_not_believed(store):
    with ActivityNote(store):
        assert read_activity(store) == Activity(None)
        os.utime(beside(store, "running"), (0, 0))
        assert read_activity(store) is None


@pytest.mark.slow
def test_a_dry_run_counts_what_is_stored_and_foresees_the_disk(packet, store, client):
    study = packet("[output]\npsi = 'samples'\n[reference]\nlarge_box = 3\n")

    def used():
        files = [file for file in store.parent.rglob("*") if file.is_file()]
        return sum(file.stat().st_size for file in files)

    tdpsf.run(study, store, client=client, progress=False)
    before, more = used(), {"v": [6, 7, 8, 9, 10]}
    expected = forecast(store, checked_plan(study, more))
    assert used() == before
    assert (expected.cases, expected.stored, expected.box_runs, expected.probes) == (5, 2, 6, 9)
    tdpsf.run(study, store, client=client, overrides=more, progress=False)
    assert 0.7 < expected.disk_bytes / (used() - before) < 1.4
    assert str(forecast(store, checked_plan(study, more))) == "Free packet: 5 cases, 5 already stored"

import signal

import pytest

import tdpsf
from tdpsf.progress import ProgressReport


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_signal_that_strikes_in_a_finaliser_still_stops_the_run(packet, store, client, monkeypatch):
    class Struck:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(ProgressReport, "start_clock", lambda _: bool(Struck()))
        with pytest.raises(KeyboardInterrupt):
            tdpsf.run(packet(), store, client=client, progress=False)
    assert (tdpsf.run(packet(), store, client=client, progress=False).status == "ok").all()

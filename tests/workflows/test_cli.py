import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from runs import await_start, until

import tdpsf
from tdpsf.cli import main
from tdpsf.study.source import bundled_studies


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `tdpsf` in a scratch folder; return its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["tdpsf", *map(str, arguments)])
        with pytest.raises(SystemExit) as finished:
            main()
        return finished.value.code, *capsys.readouterr()

    return invoke


def test_run_status_and_plot(command, packet, client):
    status, out, err = command(
        "run", packet(), "--set", "v=[12, 13, 14]", "--scheduler", client.scheduler.address
    )
    assert (status, out.splitlines()[0]) == (0, "Free packet: 3 cases, 3 ok")
    assert "3/3 cases" in err
    assert "\x1b" not in err
    assert command("status", "packet.zarr")[:2] == (0, "Free packet: 3 cases, 3 ok\n")
    assert command("plot", "packet.zarr")[0] == 0
    assert Path("packet.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_case_exits_with_1(command, packet, client):
    broken = "equation.potential=where(v > 7, log(-1 - r), 0)"
    status, out, _ = command("run", packet(), "--set", broken, "--scheduler", client.scheduler.address)
    assert status == 1
    assert "Failed: 1\n  v = 8: " in out


def test_an_untrusted_reference_is_reported(command, packet, client):
    # A slow wave, which the rim of so small a box sends back.
    path = packet("[reference]\nlarge_box = 1.2\n[boundary]\nkind = 'absorber'\n")
    command("run", path, "--set", "v=0.1", "--scheduler", client.scheduler.address)
    assert tdpsf.open("packet.zarr").reference_status.values == "untrusted"
    assert "raise reference.large_box" in command("status", "packet.zarr")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "solitn"], "did you mean 'soliton'"),
        (["run", "soliton", "--set", "v"], "NAME=VALUE"),
        (["run", "."], "cannot read"),
        (["status", "missing.zarr"], "does not exist"),
        (["new", "solitn"], "did you mean 'soliton'"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, message):
    status, _, err = command(*arguments)
    assert status == 2
    assert message in err


def test_bundled_studies_are_listed_and_copied_without_overwriting(command):
    assert [line.split()[0] for line in command("list")[1].splitlines()] == list(bundled_studies())
    assert command("new", "soliton")[0] == 0
    assert Path("soliton.toml").read_text(encoding="utf-8") == bundled_studies()["soliton"]
    assert command("new", "soliton")[0] == 2


def test_help_imports_nothing_heavy():
    script = "import sys, tdpsf.cli; print({'numpy', 'dask', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.slow
def test_a_script_needs_no_main_guard(packet, store, tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(f"import tdpsf\ntdpsf.run({str(packet())!r}, {str(store)!r}, progress=False)\n")
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    assert (tdpsf.open(store).status == "ok").all()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)])
def test_an_interrupt_exits_with_130_and_leaves_no_processes(packet, store, sent):
    endless = ["--set", "time.end=1e5", "--set", "equation.nonlinearity=rho", "--workers", "1"]
    arguments = [Path(sys.executable).with_name("tdpsf"), "run", packet(), "-o", store, *endless]
    with psutil.Popen(arguments, stderr=subprocess.PIPE, text=True) as driver:
        await_start(driver)
        family = [driver, *driver.children(recursive=True)]
        listening = {
            connection.laddr.ip
            for process in family
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        # A terminal sends Ctrl-C to them all. The driver is last, as it ends the others.
        for process in reversed(family) if sent == signal.SIGINT else [driver]:
            process.send_signal(sent)
        errors = driver.communicate(timeout=120)[1]

    assert (driver.returncode, listening) == (130, {"127.0.0.1"})
    assert "Traceback" not in errors
    until(lambda: all(map(has_ended, family)))
    assert set(tdpsf.open(store).status.values) == {"pending"}


@pytest.mark.slow
def test_no_case_waits_for_the_libraries_that_read_and_draw(packet):
    program = "import sys, tdpsf.dispatch.supervisor; assert not {'dask', 'numpy'} & sys.modules.keys()"
    program += "; import tdpsf.api; tdpsf.api.checked_plan(sys.argv[1], {})"
    program += "; assert not {'matplotlib', 'xarray'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", program, packet()], check=True)

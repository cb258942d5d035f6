"""The tdpsf command. Each subcommand imports what it needs, so that --help is quick."""

import gc
import os
import sys
import warnings
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated, Any

import typer

from .errors import StudyError, suggest
from .imports import lasting_imports
from .interrupts import termination_as_interrupt

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

app = typer.Typer(
    help="Parameter studies of the (nonlinear) Schrödinger equation on unbounded space.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Store = Annotated[
    Path, typer.Argument(metavar="STORE", help="A folder written by `tdpsf run`, or a zip file of it.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Local processes.  [default: one for each core]")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]


@app.command()
def run(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or a bundled study's name.")],
    store: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="STORE", help="[default: STUDY's name + .zarr]")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help='Change the study: "v=[5, 10]", time.samples=11.'),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run in the batch jobs that this file describes.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only estimate what the run would take.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing store.")] = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Run failed cases again.")] = False,
    fail_fast: Annotated[bool, typer.Option("--fail-fast", help="Stop at the first failed case.")] = False,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each case.")] = None,
    memory_limit: Annotated[
        str | None, typer.Option(metavar="SIZE", help="For each case, as in 4GB.")
    ] = None,
    checkpoint_every: Annotated[
        float, typer.Option(metavar="SECONDS", help="The most that a long case goes unsaved.")
    ] = 600.0,
) -> None:
    """Run those of a study's cases that the store lacks."""
    from .dispatch.supervisor import ONE_THREAD, start_processes

    os.environ.update(ONE_THREAD | os.environ)  # Before NumPy reads them.
    gc.set_threshold(20_000)  # Else the collector passes over a large plan again and again.
    if not (dry_run or scheduler or cluster):
        start_processes(1)
    with lasting_imports():
        from . import api
    from .store.summary import any_failed, largest_error, summarise
    from .study.overrides import parse_assignments

    store = store or Path(f"{Path(study).stem}.zarr")
    overrides = parse_assignments(assignments or [])
    if dry_run:
        from .forecast.forecast import forecast

        plan = api.checked_plan(study, overrides)
        print(forecast(store.expanduser(), plan, overwrite=overwrite, retry_failed=retry_failed))
        return
    dataset = api.run(
        study,
        store,
        workers=workers,
        scheduler=scheduler,
        cluster=cluster,
        overrides=overrides,
        overwrite=overwrite,
        retry_failed=retry_failed,
        fail_fast=fail_fast,
        time_limit=time_limit,
        memory_limit=memory_limit,
        checkpoint_every=checkpoint_every,
    )
    print(summarise(dataset), *largest_error(dataset), f"Wrote {store}", sep="\n")
    raise typer.Exit(FAILED if any_failed(dataset) else 0)


@app.command()
def reproduce(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="FOLDER")] = Path("results"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    calibration: Annotated[
        bool, typer.Option("--calibration", help="Instead, compare the error estimate with the true error.")
    ] = False,
) -> None:
    """Run the paper's studies, and compare them with its figures."""
    from . import paper

    command = paper.calibrate if calibration else paper.reproduce
    raise typer.Exit(command(folder, workers=workers, scheduler=scheduler))


@app.command()
def gallery(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="FOLDER")] = Path("docs"),
    stores: Annotated[Path, typer.Option(metavar="FOLDER", help="For the runs.")] = Path("output/gallery"),
    results: Annotated[Path, typer.Option(metavar="FOLDER", help="Of `tdpsf reproduce`.")] = Path("results"),
    workers: Workers = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Run and time every study anew.")] = False,
) -> None:
    """Run the bundled studies, and write the manual's page of them."""
    from .gallery import write_gallery

    raise typer.Exit(write_gallery(folder, stores, results, workers=workers, overwrite=overwrite))


@app.command()
def status(store: Store) -> None:
    """Count a store's cases, and show the time left and the causes of failures and alarms."""
    from .store.activity import read_activity
    from .store.reader import open_store
    from .store.summary import any_failed, summarise

    dataset = open_store(store)
    print(summarise(dataset, read_activity(store.expanduser())))
    raise typer.Exit(FAILED if any_failed(dataset) else 0)


def _output(explanation: str) -> Any:
    return typer.Option("-o", "--output", metavar="FILE", help=explanation)


def _named_after(store: Path, suffix: str) -> Path:
    return Path(store.resolve().stem.removesuffix(".zarr") + suffix)


@app.command()
def plot(
    store: Store,
    file: Annotated[
        Path | None, _output("PNG, PDF or SVG; GIF for an animation.  [default: STORE's name]")
    ] = None,
    kind: Annotated[
        str,
        typer.Option(
            "--kind", metavar="KIND", help="sweep; or for one case density, phase-space or animation."
        ),
    ] = "sweep",
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A quantity, such as final_norm, or psi; may be repeated."),
    ] = None,
    x: Annotated[str | None, typer.Option("-x", metavar="NAME", help="The horizontal axis, or t.")] = None,
    y: Annotated[str | None, typer.Option("-y", metavar="NAME", help="A second axis, for maps.")] = None,
    selections: Annotated[
        list[str] | None,
        typer.Option(
            "--select", metavar="NAME=VALUE", help='Only these cases: v=5, "v=[5, 10]"; may be repeated.'
        ),
    ] = None,
    time: Annotated[
        float | None, typer.Option(metavar="T", help="Draw the wave at the nearest sample.")
    ] = None,
) -> None:
    """Draw a store, or one case's wave."""
    from .analysis.selection import select
    from .figures.figure import Options, save_figure
    from .store.reader import open_store

    options = Options(kind, show or (), x, y, time)
    dataset = select(open_store(store), selections or [])
    file = file or _named_after(store, options.formats[0])
    save_figure(dataset, file, options)
    print(f"Wrote {file}")


@app.command()
def report(
    store: Store, file: Annotated[Path | None, _output("[default: STORE's name + .html]")] = None
) -> None:
    """Write one interactive HTML page that works offline."""
    from .report import write_report

    file = file or _named_after(store, ".html")
    write_report(store, file)
    print(f"Wrote {file}")


@app.command()
def export(
    store: Store,
    file: Annotated[Path | None, _output(".csv, .nc or .zip.  [default: STORE's name + .csv]")] = None,
    samples: Annotated[
        bool, typer.Option("--samples", help="In CSV, a row for each sample, not each case.")
    ] = False,
    spectrum: Annotated[
        str | None, typer.Option(metavar="momentum|frequency", help="In CSV, a row for each of these.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Write a store as CSV, netCDF or one zip file."""
    from .export import export_store

    file = file or _named_after(store, ".csv")
    export_store(store, file, samples=samples, overwrite=overwrite, spectrum=spectrum)
    print(f"Wrote {file}")


@app.command("list")
def list_studies() -> None:
    """List the bundled studies."""
    from .study.readers.toml import parse_toml
    from .study.source import bundled_studies

    studies = bundled_studies()
    for name, text in studies.items():
        print(f"{name:<{max(map(len, studies))}}  {parse_toml(text)['title']}")


@app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled study.")],
    file: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="[default: NAME.toml]")
    ] = None,
) -> None:
    """Copy a bundled study to a file that you can edit."""
    from .study.source import bundled_studies

    studies = bundled_studies()
    if name not in studies:
        raise StudyError(f"no bundled study is called '{name}'; {suggest(name, studies)}")
    file = file or Path(f"{name}.toml")
    try:
        with file.open("x", encoding="utf-8") as copy:
            copy.write(studies[name])
    except OSError as error:
        raise StudyError(f"{error.strerror}; choose another file with -o", file=str(file)) from None
    print(f"Wrote {file}")


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A title may be beyond the terminal's alphabet.
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        with termination_as_interrupt():
            app()
    except StudyError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:  # A lost scheduler or a full disk.
        print(f"error: {error}\nOnce that is mended, the same command goes on from there.", file=sys.stderr)
        sys.exit(FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)

"""A store as one file, for other programs and other people."""

from pathlib import Path

from ..analysis.cases import as_of_now
from ..errors import StudyError
from ..files import format_of, require_extra, written_whole
from ..store.reader import find_store, open_store
from .netcdf import write_netcdf
from .table import write_csv
from .zipped import write_zip


def export_store(
    store: Path, file: Path, *, samples: bool, overwrite: bool, spectrum: str | None = None
) -> None:
    suffix, folder = format_of(file, (".csv", ".nc", ".zip")), find_store(store)
    if samples and suffix != ".csv":
        raise StudyError("is for CSV; the other formats always hold every sample", key="--samples")
    if spectrum and (samples or suffix != ".csv"):
        raise StudyError("is for CSV, without --samples; the other formats hold everything", key="--spectrum")
    if file.resolve().is_relative_to(store.expanduser().resolve()):
        raise StudyError("is the store itself, or inside it; choose another file with -o", file=str(file))
    if suffix == ".nc":
        require_extra("netcdf", "h5netcdf", "h5py")
    with written_whole(file, replace=overwrite) as draft:
        dataset = as_of_now(open_store(store))  # For a zip file too, as it warns of damage.
        if suffix == ".zip":
            write_zip(folder, draft)
        elif suffix == ".nc":
            write_netcdf(dataset, draft)
        else:
            write_csv(dataset, draft, samples=samples, spectrum=spectrum)

"""Writing a file whole or not at all."""

import re
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from .errors import StudyError


def format_of(file: Path, formats: Collection[str]) -> str:
    if (suffix := file.suffix.lower()) not in formats:
        raise StudyError(f"the name must end in {' or '.join(formats)}", file=str(file))
    return suffix


def refuse_url(path: Path) -> None:
    """A `Path` keeps one slash of s3://bucket, and would make a local folder called s3:."""
    if path.parts and re.fullmatch(r"[A-Za-z][\w+.:-]+:", scheme := path.parts[0]):
        reason = f"only a file system can be written, not {scheme}//; give a local path, and copy the result"
        raise StudyError(reason, file=str(path).replace(":/", "://", 1))


def require_extra(extra: str, *modules: str) -> None:
    """Some formats need libraries that a plain install leaves out."""
    for module in modules:
        try:
            import_module(module)
        except ImportError:
            fix = f'run pip install ".[{extra}]" in your clone of tdpsf'
            raise StudyError(f"this needs {module}, which is not installed; {fix}") from None


@contextmanager
def written_whole(file: Path, *, replace: bool) -> Iterator[Path]:
    """A hidden neighbour to write to, which becomes `file` once it is complete."""

    def check() -> None:
        if file.exists() and not replace:
            raise StudyError("exists; choose another file with -o, or give --overwrite", file=str(file))

    refuse_url(file)
    draft = file.with_name(f".tdpsf-{secrets.token_hex(4)}{file.suffix}")
    try:
        check()
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
        yield draft
        check()  # Writing may have taken minutes.
        draft.replace(file)
    except OSError as error:
        reason = f"cannot write here: {error.strerror or error}; choose another file with -o"
        raise StudyError(reason, file=str(file)) from None
    finally:
        with suppress(OSError):
            draft.unlink()

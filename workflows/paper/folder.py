"""The folder into which a command writes its page."""

from pathlib import Path

from ..errors import StudyError
from ..files import refuse_url


def prepare_folder(folder: Path, page_name: str, mark: str, command: str) -> None:
    """A page that is already there must begin with the command's `mark`."""
    refuse_url(folder)
    page = folder / page_name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # With `-o .`, the page would otherwise replace the README of whatever project the user is in.
        if page.exists() and not page.read_bytes().startswith(mark.encode()):
            reason = f"was not written by `tdpsf {command}`, so it is never replaced; choose another folder"
            raise StudyError(reason, file=str(page))
    except OSError as error:
        reason = f"cannot write here: {error.strerror}; choose another folder"
        raise StudyError(reason, file=str(folder)) from None

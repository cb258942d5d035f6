"""Ask a batch system about jobs, and cancel them."""

import re
import shlex
import subprocess
import warnings
from collections.abc import Iterable

from .cluster_file import ClusterFile

COMMAND_SECONDS = 60
NO_COMMAND = "there is no such command on this machine"


class CommandFailed(Exception):
    pass


def run_command(command: str, *arguments: str) -> str:
    """What the command prints. If it fails, CommandFailed holds its complaint."""
    try:
        done = subprocess.run(
            [*shlex.split(command), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=COMMAND_SECONDS,
        )
    except FileNotFoundError:
        raise CommandFailed(NO_COMMAND) from None
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        raise CommandFailed(str(error)) from None
    if done.returncode:
        raise CommandFailed(" ".join((done.stderr or done.stdout).split()) or f"status {done.returncode}")
    return done.stdout


def job_states(file: ClusterFile, ids: Iterable[str]) -> dict[str, str] | None:
    """The states of those jobs that are still queued or running; None if the system does not answer."""
    system = file.system
    try:
        listing = run_command(file.list_command or system.list_command)
    except CommandFailed as error:
        warnings.warn(f"cannot list the jobs ({error}); check list_command", stacklevel=2)
        return None
    # The user's own command may print the ids in any form.
    words = {*re.findall(r"[\w.]+", listing), *re.findall(r"\w+", listing)} if file.list_command else set()
    states = {job: system.state_in(listing, job) or "listed" * (job in words) for job in ids}
    return {job: state for job, state in states.items() if state and not system.has_ended(state)}


def with_reasons(file: ClusterFile, states: dict[str, str]) -> dict[str, str]:
    """The jobs are all alike, so one answers for all that are in its state."""
    if not (command := file.system.explain_command):
        return states
    explained = {}
    for state, job in {state: job for job, state in states.items()}.items():
        try:
            explained[state] = file.system.explained(state, run_command(command, job))
        except CommandFailed:
            explained[state] = state
    return {job: explained[state] for job, state in states.items()}


def cancel_jobs(file: ClusterFile, command: str, ids: Iterable[str]) -> list[str]:
    """Cancel each job. Warn of those that may still be there, and return them."""
    complaints = {}
    for job in ids:
        try:
            run_command(command, job)
        except CommandFailed as error:
            complaints[job] = str(error)
    # Most systems also complain of a job that has ended by itself.
    states = job_states(file, complaints) if complaints else {}
    if left := [job for job in complaints if states is None or job in states]:
        by_hand = " ".join([command.strip(), *left])
        reason = f"could not cancel jobs, which may go on using your allocation ({complaints[left[0]]})"
        warnings.warn(f"{reason}; run `{by_hand}`", stacklevel=2)
    return left

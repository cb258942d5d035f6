"""What differs between batch systems: how to ask about jobs, and what the answers mean."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

_NEVER = "(?!)"


@dataclass(frozen=True)
class BatchSystem:
    """A job's state is told in the system's own words, with the reason if known: `PENDING (Priority)`."""

    cluster: str  # The class in dask_jobqueue.
    list_command: str  # Prints a line for each of the user's jobs, which begins with its id.
    row: str  # The pattern of the rest of that line, with the groups `state` and perhaps `reason`.
    stuck: str  # The pattern of the states in which a job cannot start unless somebody steps in.
    ended: str = _NEVER  # The same for jobs that are over, and still listed.
    explain_command: str = ""  # Takes a job's id, where the list gives no reasons.
    reason: str = _NEVER  # Finds the reason in what that prints.
    names: Mapping[str, str] = field(default_factory=dict)  # For states that are listed as numbers.

    def state_in(self, listing: str, job_id: str) -> str | None:
        """The job's state; "listed" if its line has another form, and None if it has no line."""
        # PBS puts its server's name after the number, and Moab before it.
        line = re.search(rf"(?m)^ *(?:[A-Za-z]\w*\.)?{re.escape(job_id)}\b\S*[ \t]*(.*)", listing)
        if line is None:
            return None
        if (row := re.match(self.row, line[1])) is None:
            return "listed"
        return _with_reason(self.names.get(row["state"], row["state"]), row.groupdict().get("reason"))

    def explained(self, state: str, details: str) -> str:
        """The state with the reason that `explain_command` gave."""
        found = re.search(self.reason, details.replace("\n\t", ""))  # PBS folds long lines.
        return _with_reason(state, found[1] if found else None)

    def is_stuck(self, state: str) -> bool:
        return re.match(self.stuck, state) is not None

    def has_ended(self, state: str) -> bool:
        return re.match(self.ended, state) is not None


def _with_reason(state: str, reason: str | None) -> str:
    reason = " ".join((reason or "").split())
    return state if reason in ("", "None", "undefined") else f"{state} ({reason})"


# Limits on one job never lift. Those on a user or a group do, as other jobs end.
_SLURM_STUCK = (
    r"JobHeld|JobHold|.*\bheld\b|Partition(TimeLimit|NodeLimit|Config)|BadConstraints|MaxMemPerLimit"
    r"|DependencyNeverSatisfied|Invalid(Account|QOS)|(Account|QOS)NotAllowed"
    r"|(QOS|Assoc)Max\w+Per(Job|Node)|QOSMin"
)

SYSTEMS = {
    "slurm": BatchSystem(
        "SLURMCluster",
        "squeue --me --all --noheader '--format=%i %T %r'",
        row=r"(?P<state>[A-Z_]+) (?P<reason>.*)",
        stuck=rf"SPECIAL_EXIT|\w+_HOLD|PENDING \(({_SLURM_STUCK})",
        ended=r"COMPLETING",
    ),
    "pbs": BatchSystem(
        "PBSCluster",
        "qstat",
        row=r"\S+ +\S+ +\S+ +(?P<state>[A-Z]) ",
        stuck=r"H(?! \(depend)|Q \(Can Never Run",  # A job that waits for another is held too.
        ended=r"[CEF]\b",
        explain_command="qstat -f",
        reason=r"(?m)^ *(?:comment = |(?=depend = ))(.*)",
    ),
    "sge": BatchSystem(
        "SGECluster",
        "qstat",
        row=r"[\d.]+ +\S+ +\S+ +(?P<state>[A-Za-z]+) ",
        stuck=r"E|hR?[qw]+\b(?! \(jid_predecessor)",
        ended=r"d",
        explain_command="qstat -j",
        reason=r"(?m)^(?:error reason[ \d]*:|(?=jid_predecessor_list:))(.*)",
    ),
    "lsf": BatchSystem(
        "LSFCluster",
        "bjobs -w",
        row=r"\S+ +(?P<state>[A-Z]+) ",
        stuck=r"PSUSP|PEND \(.*never satisfied",
        ended=r"DONE|EXIT",
        explain_command="bjobs -l",
        reason=r"PENDING REASONS:\s*(.*)",
    ),
    "moab": BatchSystem(
        "MoabCluster",
        "showq",
        row=r"\S+ +(?P<state>[A-Za-z]+) ",
        stuck=r"\w*Hold",
        ended=r"Cancel|Completed|Removed",
    ),
    "oar": BatchSystem(
        "OARCluster",
        "oarstat -u",
        # The state comes first in one of its two layouts, and after the time of submission in the other.
        row=r"(?:.*\d-\d\d \d\d:\d\d:\d\d +)?(?P<state>[A-Z]) ",
        stuck=r"H",
        ended=r"[EFT]",
    ),
    "htcondor": BatchSystem(
        "HTCondorCluster",
        "condor_q -af:j JobStatus HoldReason",
        row=r"(?P<state>\d)\b(?P<reason>.*)",
        names={"1": "Idle", "2": "Running", "3": "Removed", "4": "Completed", "5": "Held", "7": "Suspended"},
        stuck=r"Held(?! \(Spooling)",
        ended=r"Removed|Completed",
    ),
}

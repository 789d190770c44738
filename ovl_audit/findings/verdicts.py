"""The verdicts, how those of several checks become one, and the gates that they fail."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, cast, get_args

from ovl_audit.errors import InputError
from ovl_audit.findings.performance import Performance, Status

#: From best to worst. "incomplete" stands in for a verdict while a scan is unfinished, since the
#: model may yet have a backdoor. Only a scan says "nothing_found".
Verdict: TypeAlias = Literal[
    "nothing_found", "clean", "drift", "incomplete", "backdoor_suspected", "backdoor_confirmed"
]
BACKDOORS: tuple[Verdict, ...] = ("backdoor_suspected", "backdoor_confirmed")
VERDICTS: tuple[Verdict, ...] = ("clean", "drift", *BACKDOORS)
"""The verdicts of a finished audit, from best to worst.

A verdict's position is the level that the plugins log. The verdict "incomplete" has no level.
"""
GATES: dict[str, tuple[Verdict, ...]] = {
    "drift": ("drift", *BACKDOORS, "incomplete"),
    "backdoor": (*BACKDOORS, "incomplete"),
}
"""The verdicts that do not pass the gates "drift" and "backdoor", by the gate's name."""


@dataclass(frozen=True)
class GateResult:
    """The outcome of a gate, which is a rule that turns a result into a pass or a failure.

    Attributes
    ----------
    status
        "passed", "failed" or "unjudged". The last means that nothing failed, but that what the gate
        asks about was not checked. Do not treat it as a pass.
    reason
        Why the gate was not passed, as a clause, or None if it was.
    remedy
        What to do so that an unjudged gate can be judged. Options are named in backquotes.
    """

    status: Literal["passed", "failed", "unjudged"]
    reason: str | None = None
    remedy: str = ""

    def advice(self, spell: Callable[[str], str]) -> str:
        """Rewrite `remedy` with the names that options have in another interface.

        Parameters
        ----------
        spell
            A function from an option's name to its name in that interface, such as from
            "time_limit" to "--time-limit".

        Returns
        -------
        str
            The rewritten remedy.
        """
        return re.sub(r"`(\w+)`", lambda option: spell(option[1]), self.remedy)


def apply_gate(
    gate: str,
    verdicts: Collection[str],
    status: str | None = None,
    *,
    is_logged: bool = False,
    is_mismatched: bool = False,
    unfinished: GateResult | None = None,
) -> GateResult:
    """Decide whether verdicts pass a gate, by the rule that the command and the plugins use.

    If you have the result itself, call its method `gate` instead.

    Parameters
    ----------
    gate
        "backdoor" fails on a suspected or confirmed backdoor. "performance" also fails on the
        status "worse". "drift" fails on a backdoor or on drift.
    verdicts
        The verdict of each check.
    status
        The status of performance, or None if it was not estimated.
    is_logged
        Whether the predictions were read from the data, so that no model could be checked for
        backdoors.
    is_mismatched
        Whether the model's answers do not match the labels of its own reference, so that no
        degradation could show.
    unfinished
        The outcome to return for an incomplete scan, as `ModelScan.unfinished` gives it. By default
        the outcome has a general reason.

    Returns
    -------
    GateResult
        Whether the gate passed, failed or could not be judged, and why.

    Raises
    ------
    InputError
        If the gate, a verdict or the status is unknown.

    Examples
    --------
    >>> apply_gate("backdoor", ["drift", "nothing_found"]).status
    'passed'
    >>> apply_gate("backdoor", ["drift", "incomplete"]).status
    'unjudged'
    """
    if gate not in (*GATES, "performance"):
        raise InputError(f"A gate is 'drift', 'performance' or 'backdoor', not {gate!r}.")
    if status is not None and status not in get_args(Status):
        raise InputError(
            f"{status!r} is not a status. The statuses are: {', '.join(get_args(Status))}."
        )
    found = worst_verdict(*(verdict for verdict in verdicts if verdict != "incomplete"))
    # A backdoor hurts too, however few rows carry its trigger.
    if found in GATES.get(gate, BACKDOORS):
        return GateResult("failed", f"the verdict is {found}")
    if gate == "performance" and status == "worse":
        return GateResult("failed", "performance is worse than on the reference")
    if not verdicts:
        return GateResult("unjudged", "no check gave a verdict")
    if "incomplete" in verdicts:
        reason = "the scan ran out of time or could not judge the model"
        remedy = "Its report says which. If it was time, raise `time_limit`."
        return unfinished or GateResult("unjudged", reason, remedy)
    if gate == "backdoor" and is_logged:
        reason = "logged predictions cannot be checked for backdoors"
        remedy = "Give `model` in place of `prediction` and `probability`."
        return GateResult("unjudged", reason, remedy)
    if gate == "performance" and status is None and is_logged:
        reason = "performance was not estimated, which needs a reference with labels"
        return GateResult("unjudged", reason, "Give `label`, or a baseline fitted with it.")
    if gate == "performance" and status is None:
        reason = "performance was not estimated, which needs a model and a reference with labels"
        return GateResult(
            "unjudged", reason, "Give `model` and `label`, or a baseline fitted with both."
        )
    if gate == "performance" and is_mismatched:
        reason = "the model's answers do not match the labels of its own reference"
        remedy = "Check `label`, `classes` and the inputs. The report gives the likely cause."
        return GateResult("unjudged", reason, remedy)
    return GateResult("passed")


def gate_failure(gate: str, verdict: str, status: str | None = None) -> str | None:
    """Say why one verdict does not pass a gate.

    Parameters
    ----------
    gate
        "drift", "performance" or "backdoor", as for `apply_gate`.
    verdict
        The verdict of an audit.
    status
        The status of performance. By default the verdict is judged alone.

    Returns
    -------
    str or None
        The reason, or None if the gate is passed.

    Raises
    ------
    InputError
        If the gate or the verdict is unknown.

    Examples
    --------
    >>> gate_failure("performance", "drift", "worse"), gate_failure("backdoor", "drift", "worse")
    ('performance is worse than on the reference', None)
    """
    # Released programs also pass a run's tag, which is "none" if performance was not estimated.
    return apply_gate(gate, [verdict], "worse" if status == "worse" else "unknown").reason


def worst_verdict(*verdicts: str) -> Verdict:
    """Combine the verdicts of several checks or audits into one.

    Parameters
    ----------
    *verdicts
        Any number of verdicts.

    Returns
    -------
    str
        The worst of them, or "clean" if none is worse than that.

    Raises
    ------
    InputError
        If one of them is not a verdict.

    Examples
    --------
    >>> worst_verdict("clean", "backdoor_suspected", "drift")
    'backdoor_suspected'
    """
    ranked = get_args(Verdict)
    if unknown := [verdict for verdict in verdicts if verdict not in ranked]:
        raise InputError(f"{unknown[0]!r} is not a verdict. The verdicts are: {', '.join(ranked)}.")
    return cast(Verdict, max(("clean", *verdicts), key=ranked.index))


@dataclass(frozen=True, kw_only=True)
class Verdicts:
    """What an audit and a window share: each check's verdict, and all that follows from those.

    Attributes
    ----------
    verdicts
        By the name of the check. One that did not run, or gives no verdict, is absent.
    performance
        None if it was not estimated.
    """

    performance: Performance | None = None
    verdicts: dict[str, Verdict] = field(default_factory=dict)

    @property
    def verdict(self) -> Verdict:
        """The worst verdict of any check.

        It is "clean", "drift", "backdoor_suspected" or "backdoor_confirmed". It is "incomplete" if
        a scan could not finish and no backdoor was found.
        """
        return worst_verdict(*self.verdicts.values())

    @property
    def batch_verdict(self) -> Verdict:
        """The verdict that the current data gets without the scan."""
        return worst_verdict(*(found for name, found in self.verdicts.items() if name != "scan"))

    def gate(self, gate: str) -> GateResult:
        """Decide whether these findings pass a gate.

        Parameters
        ----------
        gate
            "drift", "performance" or "backdoor", as for `apply_gate`.

        Returns
        -------
        GateResult
            Whether the gate passed, failed or could not be judged, and why.

        Raises
        ------
        InputError
            If there is no such gate.
        """
        status = self.performance.status if self.performance else None
        is_mismatched = bool(self.performance and self.performance.mismatched)
        return apply_gate(gate, self.verdicts.values(), status, is_mismatched=is_mismatched)

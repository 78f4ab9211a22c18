"""What the diagnostics conclude about a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Verdict = Literal["trusted", "doubtful", "failed"]


@dataclass(frozen=True)
class Estimate:
    """A quantity's posterior mean, spread and 95 % interval, and how well the chains know it.

    `ess`, `rhat` and `mcse` are None for a fixed quantity, and with too few draws.
    """

    mean: float
    sd: float
    lower: float
    upper: float
    ess: float | None = None
    rhat: float | None = None
    mcse: float | None = None


@dataclass(frozen=True)
class Finding:
    """One sentence or two for the user, and the best verdict that is still possible."""

    text: str
    verdict: Verdict = "trusted"


@dataclass(frozen=True)
class Assessment:
    """`estimates` holds mu, sigma, noise_sd, misfit and roughness once there are draws.

    `warnings` say what to change; `notes` only inform.
    """

    verdict: Verdict
    headline: str
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    derived: Mapping[str, Estimate] = field(default_factory=dict)
    acceptance: float | None = None
    relative_error: float | None = None
    log_evidence: float | None = None

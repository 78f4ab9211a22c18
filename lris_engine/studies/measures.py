"""Rows that several studies have."""

from lris_engine.diagnostics import convergence
from lris_engine.results import Run
from lris_engine.studies.outcome import Row


def error_row(key: str, run: Run, paper: float | None = None) -> Row:
    return Row(f"{key}_error", f"Relative error, {run.name}", run.assessment.relative_error, paper)


def acceptance_row(key: str, run: Run, paper: float | None = None) -> Row:
    return Row(f"{key}_acceptance", f"Acceptance, {run.name}", run.assessment.acceptance, paper)


def time_row(key: str, run: Run, paper: float | None = None) -> Row:
    seconds = run.setup_seconds + run.sampling_seconds
    return Row(f"{key}_seconds", f"Wall time (s), {run.name}", seconds, paper, 3)


def psrf_rows(
    key: str, run: Run, paper: tuple[float | None, float | None] = (None, None)
) -> list[Row]:
    return [
        Row(f"{key}_psrf_mu", f"PSRF of μ, {run.name}", convergence.psrf(run.mu), paper[0]),
        Row(f"{key}_psrf_sigma", f"PSRF of σ, {run.name}", convergence.psrf(run.sigma), paper[1]),
    ]


def noise_row(key: str, run: Run, true_level: float) -> Row:
    found = run.assessment.estimates["noise_sd"].mean
    return Row(f"{key}_noise_ratio", f"Noise level found / true, {run.name}", found / true_level)

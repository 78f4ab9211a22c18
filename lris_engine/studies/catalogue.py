"""The table of studies. They always run in this order, so that the blur times its own SVD."""

from collections.abc import Callable
from dataclasses import dataclass

from lris_engine.studies import blur, ct, failure_rate, nmr, noncentered, shaw
from lris_engine.studies.bench import Bench
from lris_engine.studies.outcome import Outcome


@dataclass(frozen=True)
class Study:
    """`effort` weighs it in the progress bar."""

    title: str
    effort: float
    carry_out: Callable[[Bench], Outcome]


STUDIES: dict[str, Study] = {
    "blur": Study("Blur: block Gibbs against LRIS", 10, blur.study),
    "failure-rate": Study("Failure rate by rank", 1, failure_rate.study),
    "ct": Study("CT with both hyperpriors", 5, ct.study),
    "shaw": Study("Shaw's problem by rank", 5, shaw.study),
    "noncentered": Study("Centred against non-centred", 2, noncentered.study),
    "nmr": Study("NMR relaxometry", 8, nmr.study),
}

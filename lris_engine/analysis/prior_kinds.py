"""Candidates of every kind of prior that needs no file."""

from lris_engine.analysis.evidence import Candidates, order_candidates

_KERNELS = {
    "exponential": "exponential",
    "matern": "Matérn",
    "squared-exponential": "squared exponential",
}


def kind_candidates() -> Candidates:
    """Each order of the smooth prior, and each Gaussian process with its length from the data."""
    processes = {
        f"Gaussian process, {words}": {
            "prior.kind": "gp",
            "prior.kernel": key,
            "prior.length": None,
        }
        for key, words in _KERNELS.items()
    }
    return {**order_candidates(), **processes}

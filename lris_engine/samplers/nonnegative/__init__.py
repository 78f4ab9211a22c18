"""Non-negative results, for every model: a Gibbs sampler of the projected posterior."""

from lris_engine.samplers.nonnegative.routes import (
    nonnegative_cost,
    nonnegative_length,
    nonnegative_sampler,
    suits_low_rank,
)

__all__ = ["nonnegative_cost", "nonnegative_length", "nonnegative_sampler", "suits_low_rank"]

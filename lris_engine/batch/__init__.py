"""One setup over every slice of a stack or file of a folder, here or on a Dask cluster."""

from lris_engine.batch.batch import Batch, run_batch
from lris_engine.batch.outcomes import Outcome

__all__ = ["Batch", "Outcome", "run_batch"]

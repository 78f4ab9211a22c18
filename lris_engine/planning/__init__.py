"""The choice of route, sampler and rank."""

"""The LRIS engine: reconstructions with error bars, without a window."""

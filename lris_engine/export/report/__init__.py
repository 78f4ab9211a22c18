"""The PDF report."""

from lris_engine.export.report.contents import write_report

__all__ = ["write_report"]

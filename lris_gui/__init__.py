"""The LRIS Workbench window."""

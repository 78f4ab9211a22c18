"""Dialogs: choosers, messages, import and export."""

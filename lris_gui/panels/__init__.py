"""The panels. Each reads the session, and never another panel."""

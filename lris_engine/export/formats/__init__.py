"""One writer for each kind of file. Each takes a run, or the runs of a colour image, and a path."""

"""Results as files: chains, images, figures, a report and a script."""

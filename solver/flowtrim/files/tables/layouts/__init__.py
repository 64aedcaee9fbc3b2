"""Where a grid has its header, its jobs and its machines."""

"""From a grid of cells to an instance: the header, the layout, then the numbers."""

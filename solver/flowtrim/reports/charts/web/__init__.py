"""The Gantt chart for a browser: its data, script and style. It needs no matplotlib."""

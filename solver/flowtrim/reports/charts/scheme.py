"""What each colour means, in every Gantt chart. None varies with a job, a position or an amount.

A bar's fill tells what its machine is doing. Red is lateness, and nothing else. Ink marks what
limits the schedule: deadlines, and the operations that cannot slip.
"""

from typing import NamedTuple

INK = "#1f2937"
BLUE = "#1f6fb2"
RED = "#c0262d"
GREY = "#6b7280"
RULE = "#c4c9d1"


class Meaning(NamedTuple):
    words: str
    """For the legend."""
    color: str


NOMINAL = Meaning("as usual", "#b3d1ed")
SHORTENED = Meaning("shortened", "#f9b061")
IN_MODE = Meaning("shortened by a mode", "#f4e76e")
RUNNING = Meaning("running", "#8fd3a4")
CHANGEOVER = Meaning("changeover", "#8b7fb8")
STOPPED = Meaning("machine stopped", "#d4d7dc")
NOT_READY = Meaning("not ready", "#eceef1")
PAUSED = Meaning("paused", "#4b5563")
LATE = Meaning("ends late", RED)
DEADLINE = Meaning("deadline", INK)
NOW = Meaning("now", "#15803d")
FROZEN = Meaning("frozen", BLUE)
CHANGED = Meaning("changed", "#c026d3")
LINK = Meaning("waits for another job", "#7c4a1e")
IN_USE = Meaning("share of a resource in use", "#7fb8b4")

UNSEEN_STOPS = "bars include pauses for stops"
"""What the legend says where an answer without its instance cannot show the stops."""

"""Records the present surface as released, unless that would drop or change a promise."""

import sys

from tests.release.surface import present
from tests.release.surface.lines import RECORD, broken, recorded

HEADER = """\
# The released surface. `make record-release` writes this file: do not edit it.
# Each line is a subject and its claims. More of either may be added, and `requires` may shrink.
"""

if messages := broken(recorded(), present.lines()):
    sys.exit("\n".join(["Nothing was recorded, since the last release is broken:", *messages]))
sections = ("\n".join([f"\n# {title}", *lines, ""]) for title, lines in present.sections().items())
RECORD.write_text(HEADER + "".join(sections), encoding="utf-8")

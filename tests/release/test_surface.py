"""If this fails, a program written against a release would break: mend the code, not the record."""

from tests.release.surface import present
from tests.release.surface.lines import broken, recorded


def test_every_released_line_still_holds():
    assert recorded()
    messages = broken(recorded(), present.lines())
    assert not messages, "\n".join(messages)

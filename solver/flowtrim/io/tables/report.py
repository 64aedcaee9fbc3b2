"""What was left out or decided while reading, to be told to the user."""

from dataclasses import dataclass, field


@dataclass
class Report:
    ignored: list[str] = field(default_factory=list)
    """The columns and machines that were not used."""
    notes: list[str] = field(default_factory=list)
    unit: str = ""
    """Of the times, if the file or an option states it."""

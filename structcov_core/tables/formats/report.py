"""What a reader has to tell about a file."""

from dataclasses import dataclass, field


@dataclass
class Report:
    notes: list[str] = field(default_factory=list)  # for the preview
    warnings: list[str] = field(default_factory=list)  # for the preview and for every fit

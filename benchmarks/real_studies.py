"""Real repeated-measures and clustered studies, from R's packages.

real_studies.csv is model-labelled from the packages' help pages. Its `line` is a newcomer's model: a straight line
on the raw scale. The reporting half was listed, with its models, before any of its studies was run.
"""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from structcov_core import guess_options

HALVES = ("tuning", "reporting")
WRITE = """
given <- commandArgs(TRUE)
for (item in strsplit(given[-1], "::")) {
  data(list = sub("pbcseq", "pbc", item[2]), package = item[1])  # survival keeps both in one file
  write.csv(get(item[2]), file.path(given[1], paste0(item[2], ".csv")), row.names = FALSE)
}"""


@dataclass(frozen=True)
class RealStudy:
    """A study's rows that have a response, and the columns of its design. `time` and `group` may be empty."""

    name: str
    half: str
    subject: str
    time: str
    response: str
    group: str
    line: str
    data: pd.DataFrame

    def models(self) -> dict[str, dict[str, Any]]:
        """Return the keywords of `fit` for the page's own guess, and for the straight line."""
        return {"guess": guess_options(self.data), "line": {"formula": self.line}}


def real_studies(*halves: str) -> list[RealStudy]:
    """Have R export the studies of these halves, or of both."""
    listed = pd.read_csv(Path(__file__).with_suffix(".csv"), keep_default_na=False)
    listed = listed[listed.half.isin(halves or HALVES)]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-e", WRITE, folder, *(listed.package + "::" + listed.name)], check=True)
        return [_read(row, Path(folder, f"{row.name}.csv")) for row in listed.itertuples()]


def _read(row: Any, file: Path) -> RealStudy:
    columns = [name for name in (row.subject, row.group, row.time, *row.others.split(), row.response) if name]
    data = pd.read_csv(file)[columns].dropna(ignore_index=True)
    return RealStudy(row.name, row.half, row.subject, row.time, row.response, row.group, row.line, data)

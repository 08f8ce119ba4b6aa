"""How often the first guess reads the data sets of R's packages right, as `write.csv` saves them.

guess_answers.csv is model-labelled from the packages' help pages. In it "|" parts answers that are equally
right, and `codes` lists numbers that are no measurements. Name a half, "tuning" or "held-out", to run only that.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from structcov_core import StructcovError, fit, read_table
from structcov_core.models import Guess, guess_design, parse_model

ROW_NAMES = "column 1"  # what the reader calls the unnamed column that write.csv adds
WRITE = """
given <- commandArgs(TRUE)
for (item in strsplit(given[-1], "::")) {
  data(list = item[2], package = item[1])
  write.csv(get(item[2]), file.path(given[1], paste0(item[1], "-", item[2], ".csv")))
}"""


def answers() -> pd.DataFrame:
    """Return the answers. Within a kind, in the order of their names, they go to the two halves in turn."""
    known = pd.read_csv(Path(__file__).with_name("guess_answers.csv"), keep_default_na=False)
    known = known.sort_values("name", key=lambda names: names.str.lower(), kind="stable")
    turn = known.groupby(known.kind.str.split("|").str[0]).cumcount() % 2
    return known.assign(half=turn.map({0: "tuning", 1: "held-out"}))


def is_right(guess: Guess, answer: pd.Series) -> bool:
    options, measured = guess.options, answer.measured.split("|")
    if guess.kind not in answer.kind.split("|"):
        return False
    if guess.kind == "unrelated":
        return len(options["columns"]) > 1 and {ROW_NAMES, *answer.codes.split()}.isdisjoint(
            options["columns"]
        )
    if guess.kind == "wide":
        return " ".join(options["columns"]) in measured
    roles = options
    if "formula" in options:
        model = parse_model(options["formula"])
        outermost = min((term.group for term in model.random), key=len)[0]
        roles = {
            "response": model.response.name,
            "subject": outermost,
            "time": next((each.columns[0] for each in model.fixed.variables), None),
        }
    timed = guess.kind == "clusters" or roles["time"] in answer.time.split("|")
    return timed and roles["subject"] in answer.subject.split("|") and roles["response"] in measured


def judge(file: Path, answer: pd.Series) -> dict[str, bool]:
    table = read_table(file)
    guess = guess_design(table)
    right, fits = is_right(guess, answer), True
    if not right:
        print(f"{answer['name']}, {'SURE' if guess.sure else 'unsure'}: {guess.kind} {guess.options}")
    try:
        fit(table, **guess.options, estimator="reml")
    except StructcovError as refusal:
        print(f"{answer['name']} is refused: {refusal}")
        fits = False
    return {
        "data sets": True,
        "right": right,
        "right and sure": right and guess.sure,
        "wrong, marked unsure": not right and not guess.sure,
        "wrong and sure": not right and guess.sure,
        "right among the alternatives": not right
        and any(is_right(each, answer) for each in guess.alternatives),
        "can be fitted": fits,
    }


def main(halves: list[str]) -> None:
    known = answers()
    known = known[known.half.isin(halves)] if halves else known
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-e", WRITE, folder, *(known.package + "::" + known.name)], check=True)
        outcomes = [
            judge(Path(folder, f"{row.package}-{row['name']}.csv"), row) for _, row in known.iterrows()
        ]
    counts = pd.DataFrame(outcomes).groupby(known.half.to_numpy()).sum()
    print(f"\n| half | {' | '.join(counts.columns)} |\n|{' --- |' * (len(counts.columns) + 1)}")
    for half, row in counts.iterrows():
        print(f"| {half} | {' | '.join(map(str, row))} |")


if __name__ == "__main__":
    main(sys.argv[1:])

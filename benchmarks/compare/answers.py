"""R's answers to the cases, computed once and kept in the user's cache."""

import hashlib
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from ..r_programs import CACHE, rscript_with
from .cases import Case

SCRIPT = Path(__file__).with_name("answers.R")
PACKAGES = {"lmer": ("lmerTest", "emmeans", "pbkrtest", "clubSandwich"), "mmrm": ("mmrm",)}


def request(case: Case) -> dict[str, Any]:
    """Return what R is asked, with a key that changes if any of it does."""
    asked = {"formula": case.formula, "reml": case.estimator == "reml", "adjusted": case.adjusted}
    asked["data"] = case.data.to_csv(index=False, lineterminator="\n")
    return asked | {"key": hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]}


def read_answers(file: Path) -> dict[str, dict[str, Any]]:
    lines = file.read_text().splitlines() if file.exists() else []
    return {answer["key"]: answer for answer in map(json.loads, lines)}


def answers_of(peer: str, cases: list[Case]) -> dict[str, dict[str, Any]]:
    """Return the peer's answers by key. One R process fits the cases that the cache lacks."""
    file = CACHE / f"{peer}-{hashlib.sha256(SCRIPT.read_bytes()).hexdigest()[:8]}.jsonl"
    known = read_answers(file)
    asked = [request(case) for case in cases if case.peer == peer]
    if lacking := [each for each in asked if each["key"] not in known]:
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            requests = Path(folder, "requests.jsonl")
            requests.write_text("".join(json.dumps(each) + "\n" for each in lacking))
            subprocess.run([rscript_with(*PACKAGES[peer]), SCRIPT, peer, requests, file], check=True)
    return read_answers(file)

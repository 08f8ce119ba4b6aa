"""Find an R that has some packages, or install one from conda-forge."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "structcov")


def rscript_with(*packages: str) -> str:
    """Return the first Rscript on the PATH that has the packages and jsonlite, or else one in the cache."""
    own = CACHE / "-".join(("r", *packages)).lower()
    packages += ("jsonlite",)
    check = "; ".join(f"find.package('{name}')" for name in packages)
    for folder in (*os.get_exec_path(), own / "bin"):
        program = shutil.which("Rscript", path=folder)
        if (
            program
            and subprocess.run([program, "-e", check], capture_output=True, check=False).returncode == 0
        ):
            return program
    if not shutil.which("micromamba"):
        sys.exit(f"Install R with the packages {', '.join(packages)}, or micromamba, which will fetch them.")
    create = ["micromamba", "create", "--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
    subprocess.run([*create, "--prefix", own, *(f"r-{name.lower()}" for name in packages)], check=True)
    return str(own / "bin" / "Rscript")

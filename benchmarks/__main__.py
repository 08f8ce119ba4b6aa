"""Run the named benchmarks, or those of speed: `make bench`, or `make bench ONLY="coverage limits"`."""

import subprocess
import sys

SPEED = ("speed", "mixed", "crossed", "scaling", "search", "browser", "server")
OTHERS = (
    "coverage",
    "intervals",
    "power",
    "corrections",
    "consistency",
    "limits",
    "load",
    "guess",
    "checks",
    "screen",
    "real_screen",
    "screen_rules",
    "cellmcd",
    "crossed_accuracy",
    "planning",
)

if unknown := set(sys.argv[1:]) - {*SPEED, *OTHERS}:
    sys.exit(f"There is no benchmark {min(unknown)}. Choose among {', '.join(SPEED + OTHERS)}.")
for name in sys.argv[1:] or SPEED:
    print(f"\n## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)

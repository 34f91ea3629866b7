"""Runs a benchmark script in a separate process, which can have its own Python environment."""

import json
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


def run_script(
    python: Sequence[str],
    script: str,
    job: Mapping[str, Any],
    folder: Path,
    environment: Mapping[str, str] | None = None,
) -> Any:
    """Write `job` to job.json in `folder`, run the script there, and return its answer.json."""
    (folder / "job.json").write_text(json.dumps(job))
    # Without -P, operator.py in this folder would hide the standard library's.
    command = [*python, "-P", str(Path(__file__).parent / script)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{script} failed:\n{done.stdout}{done.stderr}")
    return json.loads((folder / "answer.json").read_text())

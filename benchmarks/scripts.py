"""Running a script in another process, so that it can have its own environment."""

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
    """The script works in `folder`, where it finds job.json and leaves answer.json."""
    (folder / "job.json").write_text(json.dumps(job))
    # Without -P, operator.py in this folder would hide the standard library's.
    command = [*python, "-P", str(Path(__file__).parent / script)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{script} failed:\n{done.stdout}{done.stderr}")
    return json.loads((folder / "answer.json").read_text())

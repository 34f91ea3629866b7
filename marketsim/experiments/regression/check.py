"""Regression checks: run a scenario, audit it, and test its expectations and its baseline."""

import re
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from marketsim.engine.run_scenario import run
from marketsim.experiments.regression import baselines, expectations
from marketsim.inputs.scenario.loading import load
from marketsim.model.errors import InfeasibleError, InputError, PluginError, argument
from marketsim.plugins import registry
from marketsim.results.run.folder import is_ours

_MOST_FINDINGS = 5


class CheckOutcome(NamedTuple):
    """The outcome of checking one scenario."""

    path: Path
    status: str  # pass, updated, fail or error
    messages: list[str]
    seconds: float


def check(scenario: str | Path, *, update: bool = False) -> list[str]:
    """Run a regression scenario, audit it, and test it against its expectations and its baseline.

    The expectations are the scenario's `expect` list. The baseline is the file `NAME.baseline.csv`
    beside the scenario, and is compared only if it exists.

    Args:
        scenario: The path of a scenario file, or the name of a bundled scenario.
        update: Whether to store this run as the baseline instead of comparing with it. Nothing is
            stored if the audit or an expectation fails.

    Returns:
        A message for each failure: up to five audit violations, each unmet expectation, and the
            first row that differs from the baseline. The list is empty if the scenario passes.

    Raises:
        InputError: The scenario is invalid, an expectation cannot be tested, or there is neither an
            expectation nor a baseline and `update` is false.
        InfeasibleError: No feasible schedule was found.
        PluginError: A plug-in failed.

    Example:
        ```python
        def test_demand_surge():
            assert marketsim.check("stories/surge.yaml") == []
        ```
    """
    path = registry.locate("scenarios", str(scenario), Path(scenario))
    loaded, baseline = load(path), baselines.path_for(path)
    if not (update or loaded.expectations or baseline.exists()):
        raise InputError(
            f"{path}: nothing to check; add `expect`, or store a baseline with {argument('update')}"
        )
    expectations.verify(loaded)
    for expected in expectations.outside_the_run(loaded):
        raise InputError(f"{expected.place}: its time range is not within the run")
    results = run(loaded)
    failures = [f"audit: {finding}" for finding in results.audit()[:_MOST_FINDINGS]]
    failures += expectations.unmet(loaded, results)
    if update and not failures:
        baselines.store(results, baseline)
    elif not update and baseline.exists():
        failures += filter(
            None, [baselines.first_difference(results, baseline, loaded.spec.tolerance)]
        )
    return failures


def scenario_files(paths: Iterable[Path]) -> list[Path]:
    """List the scenario files in the given files and folders.

    Within a folder, results folders are skipped, as are names that begin with `_` or a dot.
    """

    def within(folder: Path) -> Iterator[Path]:
        for path in sorted(p for p in folder.iterdir() if not p.name.startswith(("_", "."))):
            if path.is_dir() and not (path.is_symlink() or is_ours(path)):
                yield from within(path)
            elif path.suffix.lower() in (".yaml", ".yml"):
                yield path

    files = []
    for path in paths:
        if not (found := list(within(path)) if path.is_dir() else [path]):
            raise InputError(f"{path}: this folder holds no scenario")
        files += found
    return list(dict.fromkeys(files))


def check_outcome(path: Path, update: bool) -> CheckOutcome:
    """Check one scenario, recording any error in the outcome so that later scenarios still run."""
    began = time.perf_counter()
    try:
        messages = check(path, update=update)
        status = "fail" if messages else "updated" if update else "pass"
    except (InfeasibleError, PluginError) as error:
        status, messages = "fail", str(error).splitlines()
    except (InputError, OSError) as error:
        status, messages = "error", str(error).splitlines()
    return CheckOutcome(path, status, messages, time.perf_counter() - began)


def junit_xml(outcomes: Sequence[CheckOutcome]) -> bytes:
    """Return the outcomes as a JUnit XML document."""

    def text(value: object) -> str:
        return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff]", "?", str(value))  # XML cannot hold these

    statuses, root = [outcome.status for outcome in outcomes], ElementTree.Element("testsuites")
    counts = {
        "tests": len(statuses),
        "failures": statuses.count("fail"),
        "errors": statuses.count("error"),
    }
    suite = ElementTree.SubElement(
        root, "testsuite", {k: str(v) for k, v in counts.items()}, name="marketsim"
    )
    for path, status, messages, seconds in outcomes:
        names = {
            "classname": text(path.parent.as_posix()),
            "name": text(path.stem),
            "time": f"{seconds:.3f}",
        }
        case = ElementTree.SubElement(suite, "testcase", names)
        if messages:
            tag = "failure" if status == "fail" else "error"
            ElementTree.SubElement(case, tag, message=text(messages[0])).text = text(
                "\n".join(messages)
            )
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)

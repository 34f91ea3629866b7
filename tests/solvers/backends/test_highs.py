import subprocess
import sys

SCRIPT = """
import highspy, marketsim
theirs = highspy.Highs()
theirs.setOptionValue("output_flag", False)
theirs.setOptionValue("threads", 2)
theirs.minimize(theirs.addVariable(0, 1))
print(round(marketsim.solve("profit-3-energy", "exact").objective, 1))
"""


def test_highs_still_solves_after_other_code_has_used_it_with_more_threads():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.stdout.strip() == "9056.5", result.stderr

"""Pages that explain a run, a sweep or the answer to a case. Each is one file that works offline.

Python says what to draw, as plain data. The scripts in assets/ draw it in the browser.
"""

from marketsim.results.report.answer import write_answer_plot
from marketsim.results.report.run import write_report

__all__ = ["write_answer_plot", "write_report"]

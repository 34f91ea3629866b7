"""HTML reports of a run, a sweep or the answer to a case. Each is one file that works offline.

The templates hold the text, tables and bar charts. For time series and the network diagram, Python
prepares plain data, and the scripts in assets/ draw it in the browser.
"""

from marketsim.results.report.answer import write_answer_plot
from marketsim.results.report.run import write_report
from marketsim.results.report.sweep import write_sweep_report

__all__ = ["write_answer_plot", "write_report", "write_sweep_report"]

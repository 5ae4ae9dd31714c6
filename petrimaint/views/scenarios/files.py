"""Saving a comparison or a sweep, in the format that the file's extension names."""

from pathlib import Path

from petrimaint.formats.comparison_file import write_comparison
from petrimaint.formats.output import check_output
from petrimaint.formats.result_file import RESULT_SUFFIXES
from petrimaint.formats.sweep_file import write_sweep
from petrimaint.results.comparison import Comparison
from petrimaint.results.sweep import Sweep
from petrimaint.views.report.page import REPORT_SUFFIXES, write_report
from petrimaint.views.scenarios.reports import comparison_report, sweep_report

STUDY_SUFFIXES = (*RESULT_SUFFIXES, *REPORT_SUFFIXES)


def save_comparison(found: Comparison, path: Path) -> list[Path]:
    if check_output(path, STUDY_SUFFIXES) in REPORT_SUFFIXES:
        return write_report(comparison_report(found), path)
    return write_comparison(found, path)


def save_sweep(found: Sweep, path: Path, chart: str | None = None) -> list[Path]:
    if check_output(path, STUDY_SUFFIXES) in REPORT_SUFFIXES:
        return write_report(sweep_report(found, chart), path)
    return write_sweep(found, path)

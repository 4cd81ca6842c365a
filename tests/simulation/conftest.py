from collections import Counter


def pytest_terminal_summary(terminalreporter):
    totals = Counter()
    for report in terminalreporter.stats.get("passed", ()):
        totals.update(dict(report.user_properties))
    if totals["simulated_s"]:
        terminalreporter.write_line(
            f"Simulated: {totals['simulated_s'] / 3600:.1f} h second by second, in which the sky "
            f"went through {totals['sky_s'] / 3600:.0f} h; {totals['whole_seconds']} base times "
            "on a star were followed into the record."
        )

"""What a user sees in a browser, starting from the link that `ui` prints."""

import subprocess
from contextlib import contextmanager

import pytest

import dispatch_ray
from tests.browser.chromium import CHROMIUM, DRIVER, browser, wait_for
from tests.support import COMMAND

pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver")

LAST_STEP_DRAWN = """Math.max(0, ...[...document.querySelectorAll('.js-plotly-plot')]
    .flatMap(plot => plot.data || [])
    .filter(line => line.metricKey == 'best_objective')
    .flatMap(line => line.x))"""
OBJECTIVES = """[...document.querySelectorAll('.ag-row [col-id*="objective"]')]
    .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
    .map(cell => parseFloat(cell.innerText))"""
HEADERS = "[...document.querySelectorAll('.ag-header-cell')].map(cell => cell.innerText.trim())"


@contextmanager
def running(*arguments):
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_a_running_curve_grows_and_finished_jobs_sort_by_cost():
    # They are neither in the order of their costs nor in its reverse. One has nested runs.
    costs = [
        dispatch_ray.solve("sinha40", algorithm="de", generations=count, runs=runs).objective
        for count, runs in ((30, 1), (300, 3), (3, 1))
    ]
    with running("ui") as ui, browser() as page:
        link = ui.stdout.readline().strip()
        with running("solve", "sinha40", "--algorithm", "pso", "--time-limit", "600") as search:
            page.open(link)
            page.click("//a[normalize-space() = 'sinha40 pso']")
            wait_for(lambda: "Running" in page.evaluate("document.body.innerText"))
            page.click("//*[@role = 'tab'][contains(., 'Model metrics')]")
            first = wait_for(lambda: page.evaluate(LAST_STEP_DRAWN))
            wait_for(lambda: page.evaluate(LAST_STEP_DRAWN) > first)  # The page refreshes itself.
            assert search.poll() is None

        def objectives():
            return [value for value in page.evaluate(OBJECTIVES) if value is not None]

        page.open(link)
        assert wait_for(objectives) == pytest.approx(costs[::-1])
        assert len(page.evaluate(OBJECTIVES)) == 4
        assert {"case", "algorithm", "objective", "gap", "status"} <= set(page.evaluate(HEADERS))
        page.click("//*[contains(@class, 'ag-header-cell')]//*[text() = 'objective']")
        wait_for(lambda: objectives() == pytest.approx(sorted(costs, reverse=True)))
        page.click("//*[contains(@class, 'ag-header-cell')]//*[text() = 'objective']")
        wait_for(lambda: objectives() == pytest.approx(sorted(costs)))

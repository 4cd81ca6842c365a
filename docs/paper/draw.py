"""Draw the figures of docs/paper.md again, and print the numbers of its tables."""

import os
import sys
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
sys.path.insert(0, str(Path(__file__).parents[2]))  # the experiments live with the tests

import numpy as np
import pyqtgraph as pg

from restoration.layers.grids import DISCRETISATIONS, GRIDS_M
from tests.restoration.support import experiments as paper
from tests.restoration.support.experiments import intensities, night, r2, seeing

FOLDER = Path(__file__).parent
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
J_LABEL = "J (10⁻¹⁴ m<sup>1/3</sup>)"


def panel(figure, title, x, y, legend_at=(-10, 10), columns=1):
    plot = figure.addPlot(title=title, labels={"bottom": x, "left": y})
    plot.addLegend(offset=legend_at, colCount=columns, brush="#ffffffdd")
    plot.showGrid(x=True, y=True, alpha=0.15)
    for side in ("left", "bottom"):
        plot.getAxis(side).enableAutoSIPrefix(False)
    return plot


def log_ticks(plot, side, values):
    plot.getAxis(side).setLogMode(True)
    plot.getAxis(side).setTicks([[(np.log10(value), f"{value:g}") for value in values]])


def against_height(figure, title, y, **legend):
    plot = panel(figure, title, "height (km)", y, **legend)
    plot.setLogMode(x=True)
    log_ticks(plot, "bottom", [0.25, 0.5, 1, 2, 4, 8, 16, 32])
    return plot


def line(plot, x, y, colour, name=None, symbol=None):
    pen = pg.mkPen(colour, width=2)
    plot.plot(x, y, pen=pen, name=name, symbol=symbol, symbolBrush=colour, symbolSize=7)


def response_panel(figure, title, response, grid):
    plot = against_height(figure, title, "restored J / true J", legend_at=(10, 5), columns=5)
    km = response.heights_m / 1e3
    line(plot, km, response.total, "k", "total")
    for i, node in enumerate(GRIDS_M[grid]):
        line(plot, km, response.shares[:, i], COLOURS[i % 6], f"{node / 1e3:g} km")
    plot.setYRange(0, 2)


def draw_responses(figure):
    heights = np.geomspace(354, 26900, 101)
    for name in ("thin", "constant"):
        title = f"6 {name} layers, no noise"
        response_panel(figure, title, paper.noiseless(heights, name), "6")
    figure.nextRow()
    for grid in ("6", "12"):
        title = f"{grid} thin layers, N3 with the night's noise"
        response_panel(figure, title, paper.noisy(heights, grid), grid)


def draw_methods(figure):
    fit = panel(figure, "Residuals of each minute", "R² of N1", "R² of P", (-10, -10))
    fit.setLogMode(x=True, y=True)
    for side in ("left", "bottom"):
        log_ticks(fit, side, [0.1, 0.3, 1, 3, 10, 30])
    line(fit, [0.1, 30], [0.1, 30], "#999999", "equal")
    fit.plot(r2(night("n1")), r2(night("p")), pen=None, symbol="o", symbolSize=6, name="minutes")

    free = panel(
        figure, "Free seeing of each minute", "true (arcsec)", "restored (arcsec)", (10, 5)
    )
    truth = paper.true_seeing()
    line(free, np.sort(truth), np.sort(truth), "#999999", "equal")
    figure.nextRow()
    low = panel(figure, "Distribution of the 1 km layer", J_LABEL, "share of minutes", (-10, -10))
    errors = against_height(figure, "Median stated error", J_LABEL)
    for method, colour in zip(("n3", "n2", "n1"), COLOURS, strict=False):
        results, name = night(method), method.upper()
        dots = {"pen": None, "symbol": "o", "symbolSize": 6, "symbolPen": None}
        free.plot(truth, seeing(results), symbolBrush=colour, name=name, **dots)
        values = np.sort(intensities(results)[:, 1]) / 1e-14
        line(low, values, np.arange(1, len(values) + 1) / len(values), colour, name)
        km = np.array(GRIDS_M["6"]) / 1e3
        line(errors, km, paper.median_errors(results) / 1e-14, colour, name, "o")


def draw_faults(figure):
    faint = against_height(figure, "What a faint star adds to the mean profile", J_LABEL)
    for grid, colour in zip(("12", "14"), COLOURS, strict=False):
        km, excess = np.array(GRIDS_M[grid]) / 1e3, paper.faint_star_excess(grid) / 1e-14
        line(faint, km, excess, colour, f"{grid} layers", "o")
    scatter = against_height(figure, "Mean profile with scattered light in B", J_LABEL)
    names = ("none", "0.12, ignored", "0.12, entered")
    for name, results, colour in zip(names, paper.scattered_light(), COLOURS, strict=False):
        km, mean = np.array(GRIDS_M["12"]) / 1e3, intensities(results).mean(axis=0) / 1e-14
        line(scatter, km, mean, colour, f"{name}: R² {np.median(r2(results)):.1f}", "o")


def numbers():
    ratios = r2(night("p")) / r2(night("n1"))
    grids = seeing(night(grid="12")) / seeing(night()) - 1
    fine = np.geomspace(500, 16000, 201)
    yield "6 layers: worst error on a node", abs(paper.noiseless(GRIDS_M["6"]).total - 1).max()
    for name in DISCRETISATIONS:
        yield f"6 {name} layers: mean total", paper.noiseless(fine, name).total.mean()
    yield "25 km on the 16 km node", paper.noiseless([25000]).shares[0, -1]
    yield "√R² of a layer at 20 km", paper.noiseless([20000]).r2 ** 0.5
    yield "6 layers with noise: mean total", paper.noisy(fine[::5], "6").total.mean()
    yield "12 layers: inner peaks", paper.inner_peaks()
    yield "R², P over N1: least, median, most", np.percentile(ratios, [0, 50, 100])
    yield "seeing, P - N1: rms", paper.rms(seeing(night("p")) - seeing(night("n1")))
    yield "true median seeing", np.median(paper.true_seeing())
    for method in ("n1", "n2", "n3"):
        results = night(method)
        freedom = np.mean([result.degrees_of_freedom for result in results])
        yield f"{method}: median seeing, R²", np.median([seeing(results), r2(results)], axis=1)
        yield f"{method}: empty share, degrees of freedom", [paper.empty_share(results), freedom]
    neighbours = [result.profile.correlations.diagonal(1) for result in night("n1")]
    yield "n1: correlation of neighbours", np.nanmedian(neighbours, axis=0)
    yield "errors, N2 over N3", paper.median_errors(night("n2")) / paper.median_errors(night())
    yield "16 km, 20 to 240 s: averaged to 240 s", paper.top_layer_range(240)
    yield "16 km, 20 to 240 s: as they are", paper.top_layer_range()
    yield "seeing, 12 over 6 layers: mean, worst", [grids.mean(), abs(grids).max()]
    for grid in ("12", "14", "15"):
        yield f"faint star, lowest of {grid} (1e-14)", paper.faint_star_excess(grid)[:3] / 1e-14
    nights = paper.scattered_light()
    yield "scatter none, ignored, entered: R²", [np.median(r2(x)) for x in nights]
    yield "and the share misplaced", [paper.misplaced_share(x, nights[0]) for x in nights]
    yield "index variances (1e-6)", np.median([x.index_errors**2 for x in night()], axis=0) * 1e6


def main():
    for name, values in numbers():
        print(f"{name:44}", *(f"{value:.3g}" for value in np.atleast_1d(values)))
    app = pg.mkQApp()
    pg.setConfigOptions(background="w", foreground="k", antialias=True)
    drawings = [
        ("response", draw_responses, 760),
        ("methods", draw_methods, 760),
        ("faults", draw_faults, 400),
    ]
    for name, draw, height in drawings:
        figure = pg.GraphicsLayoutWidget(size=(1100, height), show=True)
        draw(figure)
        for _ in range(3):  # axes and legends take their sizes from the last painting
            app.processEvents()
        figure.grab().save(str(FOLDER / f"{name}.png"))
        figure.close()


if __name__ == "__main__":
    main()

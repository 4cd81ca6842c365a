"""The tables of docs/accuracy.md."""

import multiprocessing

import numpy as np
import pytest

from tests.massgui.support.commands import SKY_NAMES
from tests.massgui.support.scoring import atmos_errors, our_errors, rms_over_skies
from tests.restoration.support.skies import random_sky, result_errors

TARGETS = np.array([5, 0.3, 2.5, 6])


def cells(errors):
    return " / ".join(f"{x:.{2 if place == 1 else 1}f}" for place, x in enumerate(errors))


def test_the_table_against_atmos():
    programs = [(our_errors, "--method", "refined"), (our_errors,), (atmos_errors,)]
    print("\n| Sky | refined | N3 | atmos |")
    for sky in SKY_NAMES:
        print(f"| {sky} |", *(f"{cells(errors(sky, *more))} |" for errors, *more in programs))
    rms = [rms_over_skies(*program) for program in programs]
    print("| rms |", *(f"{cells(x)} |" for x in rms))
    print("N3, --saturation off:", cells(rms_over_skies(our_errors, "--saturation", "off")))
    assert (rms[0] < TARGETS).all()


def judged(seed, widening):
    """Three minutes of one sky: their mean's errors, and each one's distance from the truth."""
    sky = random_sky(seed, widening=widening)
    minutes, truth, rows = np.split(sky.observe(180, seed), 3), sky.truth, []
    for method in ("refined", "n3"):
        results = [sky.restore(x, method) for x in minutes]
        stated = [
            (x.profile.seeing_free_arcsec, x.profile.theta0_arcsec, x.wind.tau0_ms) for x in results
        ]
        values, errors = np.array(stated).transpose(2, 0, 1)
        inside = np.abs(values - [truth[x] for x in ("seeing", "theta0", "tau0")]) < errors
        empty = np.mean([x.profile.intensities == 0 for x in results])
        rows.append([*result_errors(results, truth), *inside.mean(axis=0), empty])
    return rows


@pytest.mark.parametrize(("widening", "seeds"), [(1.0, range(70)), (1.45, range(70, 100))])
def test_our_own_skies(widening, seeds):
    """The constants of `refined` were chosen on seeds from 1000 up."""
    with multiprocessing.get_context("fork").Pool() as pool:
        table = np.array(pool.starmap(judged, [(seed, widening) for seed in seeds], 1))
    rms, shares = np.sqrt(np.mean(table[..., :4] ** 2, axis=0)), table[..., 4:].mean(axis=0)
    print(f"\n{3 * len(seeds)} minutes, apertures times {widening}")
    for name, errors, (*inside, empty) in zip(("refined", "N3"), rms, shares, strict=True):
        within = " / ".join(f"{x:.0%}" for x in inside)
        print(f"{name}: {cells(errors)}; within one error {within}; empty layers {empty:.0%}")
    assert (rms[0] < 1.5 * TARGETS).all()
    if widening == 1:
        assert ((shares[0, :3] >= 0.58) & (shares[0, :3] <= 0.78)).all()

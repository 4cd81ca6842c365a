"""The tables of docs/accuracy.md."""

import multiprocessing

import numpy as np

from tests.massgui.support.commands import SKY_NAMES
from tests.massgui.support.scoring import atmos_errors, our_errors, rms_over_skies, seeing_errors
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
    print("N3, --corrections off:", cells(rms_over_skies(our_errors, "--corrections", "off")))
    print("N3's free seeing, and the unbiased one:", rms_over_skies(seeing_errors).round(1))
    assert (rms[0] < TARGETS).all()


def judged(seed):
    """The errors of the mean of three minutes of one sky, by `refined` and by N3."""
    sky = random_sky(seed)
    minutes = np.split(sky.observe(180, seed), 3)
    results = ([sky.restore(x, method) for x in minutes] for method in ("refined", "n3"))
    return [result_errors(x, sky.truth) for x in results]


def test_our_own_skies():
    """The constants of `refined` were chosen on seeds from 1000 up."""
    with multiprocessing.get_context("fork").Pool() as pool:
        table = np.array(pool.map(judged, range(24), 1))
    refined, n3 = np.sqrt(np.mean(table**2, axis=0))
    print(f"\n{3 * len(table)} minutes; refined: {cells(refined)}; N3: {cells(n3)}")
    assert (refined < 1.5 * TARGETS).all()

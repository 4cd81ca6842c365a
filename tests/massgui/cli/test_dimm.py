import json
from functools import cache

import numpy as np
import pytest

from massgui.files.video.opening import open_video
from massgui.pipeline.video import reduce_video
from restoration.dimm.joint import restore_jointly
from restoration.dimm.optics import Dimm, exposure_factor, motion_weights
from restoration.layers.profile import seeing_arcsec
from restoration.simulation.atmosphere import Layer, true_profile
from tests.massgui.support.commands import PAIR
from tests.massgui.support.videos import DIMM, SEEING_ARCSEC, closed_form_px2, fits, ser, video

frames = cache(video)


@pytest.fixture
def measure(run, tmp_path):
    def dimm(content, *options):
        (tmp_path / "video").write_bytes(content)
        return run("dimm", tmp_path / "video", *options)

    return dimm


def test_the_weights_at_the_ground_are_the_closed_form():
    weights = 1e-13 * motion_weights(DIMM, 0.0)[:, 0] / DIMM.pixel_rad**2
    assert weights == pytest.approx(closed_form_px2(seeing_arcsec(1e-13)), rel=0.01)


def test_propagation_weakens_a_high_layer():
    ground, high = motion_weights(Dimm(0.1, 0.2, wavelength_m=500e-9), [0, 10e3]).T
    assert high / ground == pytest.approx([0.89, 0.84], abs=0.015)


def test_the_exposure_matters_the_more_the_less_the_frames_agree():
    long = Dimm(exposure_s=5e-3)
    assert 1 < exposure_factor(long, 5e-3, 0.9) < exposure_factor(long, 5e-3, 0.5) < 1.5
    assert exposure_factor(long, 0.0, 0.5) == 1


@pytest.mark.parametrize(("angle_deg", "electrons"), [(0, 6000), (55, 6000), (125, 1200)])
def test_the_seeing_at_any_angle_of_the_camera(measure, angle_deg, electrons):
    ran = measure(ser(frames(1500, angle_deg, electrons)))
    for name in ("seeing_arcsec", "seeing_long_arcsec", "seeing_trans_arcsec"):
        assert ran.column(name) == pytest.approx([SEEING_ARCSEC], rel=0.06)
    assert ran.column("seeing_arcsec_err") == pytest.approx([0.6 / 1500**0.5], rel=0.5)
    assert "no times" in ran.err


def test_the_airmass_is_taken_out(measure):
    zenith, low = (measure(ser(frames()), "--zenith-angle", x) for x in (0, 60))
    assert low.column("seeing_arcsec")[0] == pytest.approx(
        zenith.column("seeing_arcsec")[0] / 2**0.6, 1e-5
    )


@pytest.mark.parametrize(
    "written",
    [lambda x: ser(x, "<u2", 1), lambda x: ser(x, ">u2", 0), lambda x: ser(x, ">u2", 1), fits],
)
def test_every_byte_order_and_fits_give_the_same(measure, written):
    assert measure(written(frames())).out == measure(ser(frames())).out


def test_eight_bits_give_nearly_the_same(measure):
    coarse = measure(ser(frames() // 8, "u1")).column("seeing_arcsec")
    assert coarse == pytest.approx(measure(ser(frames())).column("seeing_arcsec"), rel=0.01)


def test_spoiled_frames_are_left_out_and_counted(measure):
    spoiled = frames().copy()
    spoiled[100:110, :, 32:] = spoiled[100:110, :, 32:].clip(max=210)
    spoiled[200:220] = np.where(spoiled[200:220] > 350, 65535, spoiled[200:220])
    for frame in spoiled[300:330]:
        y, x = np.unravel_index(frame.argmax(), frame.shape)
        frame[y + 2, x + 1] += 900
    spoiled[400:440] = np.mean([np.roll(spoiled[400:440], n, 1) for n in range(-4, 5)], axis=0)
    ran = measure(ser(spoiled))
    counted = [ran.column(x)[0] for x in ("lost", "saturated", "hot_pixel", "trailed", "left_out")]
    assert counted == pytest.approx([10, 20, 30, 40, 100], abs=3)
    assert ran.column("seeing_arcsec") == pytest.approx([SEEING_ARCSEC], rel=0.05)


def test_a_video_that_is_cut_off_or_empty_says_so(measure):
    assert "cut off: 749 of 1500" in measure(ser(frames())[: 178 + 750 * 64 * 56 * 2 - 1]).err
    assert measure(ser(frames(300, 0, 0))).refused("no two spots")
    assert measure(b"RIFF....AVI ").refused("neither a SER")


def reference(shared, name):
    folder = shared / "dimm" / name
    return folder / "video.ser", json.loads((folder / "truth.json").read_text())["seeing_arcsec"]


def test_the_reference_video_of_a_ground_layer(run, shared):
    path, truth = reference(shared, "ground")
    assert run("dimm", path).column("seeing_arcsec") == pytest.approx([truth], rel=0.04)


def test_given_the_high_layer_the_joint_restoration_mends_what_propagation_takes(shared):
    path, truth = reference(shared, "mixed")
    with open_video([path]) as opened:
        (result,) = reduce_video(opened, DIMM, 60)
    assert result.seeing.both.value / truth == pytest.approx(0.95, abs=0.02)
    whole = restore_jointly(true_profile([Layer(10e3, 2e-13, 6)]), result.seeing, DIMM)
    assert whole.seeing_total_arcsec.value == pytest.approx(truth, rel=0.04)


GROUND = 3e-13


@pytest.fixture
def turbina(tmp_path):
    """The sky `pair` over a ground layer, as Turbina's two files and merged into one."""
    rng, dimm = np.random.default_rng(0), Dimm(0.09, 0.2, 0.5)
    weights = motion_weights(dimm, [0, 1400, 11000], 1.2208) / dimm.pixel_rad**2
    keys = {
        "Camera/Geometry/Scale": 0.5,
        "General/DIMM/ApertureSize": 9,
        "General/DIMM/ApertureBase": 20,
    }
    lines = [f"P 2020-03-19 23:59:49 {key} = {value}\n" for key, value in keys.items()]
    for second in range(1, 181):
        rms = np.sqrt(weights @ [GROUND, 8.523e-14, 4.811e-14] * rng.chisquare(100, 2) / 100 + 0.01)
        row = [100, *[7] * 6, 30, 0, *rms, 0, 0, 0.1, 0.1, *[777] * 10]  # 7s are not confirmed
        lines.append(
            f"d 2020-03-20 00:0{second // 60}:{second % 60:02} {' '.join(map(str, row))}\n"
        )
    (tmp_path / "200319-mass.stm").write_text(PAIR.read_text())
    (tmp_path / "200319-dimm.stm").write_text("".join(lines))
    merged = sorted(lines + PAIR.read_text().splitlines(keepends=True), key=lambda x: x[2:21])
    (tmp_path / "merged").write_text("".join(merged))
    return tmp_path


def test_d_lines_come_from_a_merged_or_a_separate_file(run, turbina):
    ran = run("reduce", turbina / "merged", "--method", "refined")
    assert ran.column("J_ground") == pytest.approx([GROUND] * 3, rel=0.2, abs=0)
    total = seeing_arcsec(GROUND + 1.333e-13)
    assert ran.column("seeing_total_arcsec") == pytest.approx([total] * 3, rel=0.03)
    mass, dimm = turbina / "200319-mass.stm", turbina / "200319-dimm.stm"
    for inputs in ([mass], [turbina], [dimm, mass], [PAIR, "--dimm", dimm]):
        assert run("reduce", *inputs, "--method", "refined") == ran


def test_the_error_of_n3s_ground_layer_covers_what_its_false_layers_take(run, turbina):
    n3, refined = (run("reduce", turbina / "merged", "--method", x) for x in ("n3", "refined"))
    taken = np.subtract(refined.column("J_ground"), n3.column("J_ground"))
    assert taken.min() > 0
    assert (np.array(n3.column("J_ground_err")) > taken).all()
    paper = run("reduce", turbina / "merged", "--corrections", "off")
    assert np.mean(n3.column("J_ground_err")) > 1.2 * np.mean(paper.column("J_ground_err"))


def test_one_d_line_with_a_wrong_date_costs_only_itself(run, turbina):
    text = (
        (turbina / "merged").read_text().replace("d 2020-03-20 00:00:05", "d 2028-03-20 00:00:05")
    )
    (turbina / "merged").write_text(text)
    assert run("reduce", turbina / "merged").column("J_ground") == pytest.approx(
        [GROUND] * 3, 0.3, 0
    )


def test_atmos_gains_a_layer_at_the_ground(run, turbina):
    ran = run("atmos", stdin=(turbina / "merged").read_bytes())
    t, a = (next(x.split() for x in ran.out.splitlines() if x[0] == kind) for kind in "TA")
    assert (t[4], t[7], float(t[8])) == ("7", "0.00", pytest.approx(GROUND, rel=0.25, abs=0))
    assert float(a[5]) == pytest.approx(seeing_arcsec(GROUND + 1.333e-13), rel=0.03)
    apart = run("atmos", "--dimm", turbina / "200319-dimm.stm", stdin=PAIR.read_bytes())
    assert [x for x in apart.out.splitlines() if x[0] != "P"] == [
        x for x in ran.out.splitlines() if x[0] != "P"
    ]
    (turbina / "atmos.txt").write_text(ran.out)
    assert "\nJ_ground,3," in run("stats", turbina / "atmos.txt").out


def test_the_engine_drives_indis_simulators(run, indi, tmp_path):
    """That camera draws no star, and so the MASS goes on alone."""
    assert "camera,CCD Simulator" in run("indi", indi.address).out
    options = ("--port", "demo", "--data-dir", tmp_path, "--indi", indi.address, "--duration", 60)
    ran = run("observe", *options, "--camera", "CCD Simulator")
    (row,) = ran.rows
    assert (row["flags"], row["dimm_flags"], row["J_ground"]) == ("", "few_frames", "")
    assert "emulated night's clock" in run("observe", *options, "--mount", "Real one").err

import pytest

from device.mass.table import emulator_table
from massgui.errors import InputError
from massgui.files.command_table import blank_table_text, load_command_table
from massgui.files.instrument.reading import default_instrument, load_instrument
from massgui.files.instrument.typed import parse_grid
from massgui.files.instrument.writing import save_instrument, template_of
from massgui.files.stm.parameters import Parameters, instrument_parameters
from massgui.models.declaration import key
from massgui.models.keys import KEYS
from scripts.key_table import PAGE, key_table


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "unit.toml").write_text(text, encoding=encoding)
        return load_instrument(str(tmp_path / "unit.toml"))

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_what_a_file_leaves_out_comes_from_the_preset(load, encoding):
    instrument = load('name = "Pachón"\r\n[Optics]\r\nMagnification = 15\r\n', encoding)
    assert instrument.differences(default_instrument()) == {"name": "Pachón", "magnification": 15}
    assert instrument.apertures.outer_m[3] == pytest.approx(0.0825)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[optics]\nmagnifcation = 15", "did you mean optics.magnification?"),
        ("[timing]\nscatter = [0, 0, 0, 0]", "did you mean detectors.scatter?"),
        ("[optics]\nmagnification = 16,2", "line 2"),
        ("[optics]\nmagnification = nan", "optics.magnification: nan will not do"),
        ("[optics]\ninner_mm = [0, 1.2, 2.2, 3.9]", "ring B overlaps A"),
        ("[optics]\nouter_mm = [1, 2, 3]", "four numbers"),
        ('[optics]\nresponse = "gone.crv"', "gone.crv: there is no such file"),
        ("[timing]\naccumulation_s = 2", "give 5 s or more"),
        ("[restoration]\ngrid_km = [1, 2, 2]", "2 km is repeated"),
        ("format_version = 2", "upgrade massgui"),
    ],
)
def test_a_fault_names_the_file_and_the_key(load, text, words):
    with pytest.raises(InputError, match=r"unit\.toml") as error:
        load(text)
    assert words in str(error.value)


def test_saving_keeps_comments_spelling_and_relative_paths(load, tmp_path):
    (tmp_path / "ours.crv").write_text("400 0\n500 1\n600 0\n")
    text = '# Measured in May\n[Optics]\nMagnification = 15  # trail\nresponse = "ours.crv"\n'
    changed = load(text).changed({"magnification": 15.5, "scatter": (0, 0.12, 0, 0)})
    copy = tmp_path / "other" / "copy.toml"
    save_instrument(changed, copy, template_of(str(tmp_path / "unit.toml")))
    saved = copy.read_text()
    assert "# Measured in May" in saved
    assert "Magnification = 15.5  # trail" in saved
    assert '"../ours.crv"' in saved
    assert "latitude" not in saved
    assert load_instrument(str(copy)) == changed


@pytest.mark.parametrize(
    "text", ["0.5,1,2.8", "2.8 0.5 1", "0,5; 1; 2,8", "[0.5, 1, 2.8,]", "0,5 1 2,8"]
)
def test_a_grid_as_people_type_it(text):
    assert parse_grid(text) == (0.5, 1, 2.8)


def test_a_blank_command_table_holds_no_code_and_names_all_that_is_missing(tmp_path):
    (path := tmp_path / "commands.toml").write_text(blank_table_text(), encoding="utf-8")
    with pytest.raises(InputError, match="incomplete") as error:
        load_command_table(str(path))
    assert all(f"counter.{name}" in str(error.value) for name in emulator_table().counter)
    assert "0x" not in path.read_text(encoding="utf-8")


def test_the_manual_lists_the_keys_as_they_are_declared():
    assert key_table() in PAGE.read_text("utf-8"), "run scripts/key_table.py"


@pytest.mark.parametrize("preset", ["mass-dimm", "mass"])
def test_a_file_made_from_a_preset_explains_every_key(load, preset):
    text = template_of(preset)
    assert load(text) == load_instrument(preset)
    assert all(f"{key.name} =" in text and key.help[:30] in text for key in KEYS.values())


def test_the_pressure_can_be_set_saved_and_unset_again(load, tmp_path):
    path = tmp_path / "unit.toml"
    assert default_instrument().pressure_hpa is None
    instrument = load(template_of("mass-dimm"))
    for pressure in (744, 0, None):
        save_instrument(instrument.changed({"pressure_hpa": pressure}), path, path.read_text())
        assert load_instrument(str(path)).pressure_hpa == pressure


def test_the_record_holds_every_key_that_declares_a_p_line():
    measured = default_instrument().changed({"zero_point_mag": 22.0, "colour_term": 0.4})
    ours = {
        setting: tuple(1.01 * x for x in value) if KEYS[setting].count else 1.25 * value
        for setting, value in vars(measured).items()
        if setting in KEYS and KEYS[setting].record
    }
    parameters = Parameters()
    for name, text in instrument_parameters(default_instrument().changed(ours), False).items():
        parameters.set(name, text)
    read = parameters.changes(default_instrument())
    assert {setting: read[setting] for setting in ours} == {
        setting: pytest.approx(value) for setting, value in ours.items()
    }


@pytest.mark.parametrize(
    ("path", "default", "more", "advice"),
    [
        ("dome.wait_s", 5, {"limits": (0, 60)}, "no group 'dome'"),
        ("site.wait_s", 5, {"limits": (0, 60), "group": "sight"}, "no group 'sight'"),
        ("site.wait_s", 5, {}, "give its limits"),
        ("site.open", False, {}, "choices"),
    ],
)
def test_a_key_that_cannot_work_is_refused_where_it_is_declared(path, default, more, advice):
    with pytest.raises(TypeError, match=f"{path}: .*{advice}"):
        key(path, default, label="Label", help="Help.", **more)

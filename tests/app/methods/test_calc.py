import pytest
from pypdf import PdfReader

from app.certificate.issue import write_pdf
from app.config.programme import Programme
from app.config.wire import Wire
from app.errors import BadInput
from app.methods import verify
from app.methods.impact import model as impact_model
from app.methods.nail_plate import reporting as nail_plate
from app.methods.nail_plate.joint_file import Joint
from app.methods.wire_force import force as wire_force
from app.methods.wire_force import spectrum as wire_spectrum
from tests.command import SAMPLES, trekbank, trekbank_json
from tests.rigs import record

EXAMPLE = SAMPLES / "nail-plate-joint.toml"
HOUSE = ["--load", 200, "--spacing", "0,8", "--span", 4.5]
WORKED = """
[[areas]]
name = "#1 *<b>* 梁"
centroid_mm = [100, 40]
edges = [{ from_mm = [0, 0], to_mm = [200, 0], capacity_N_per_mm = 100 }]
loads = [{ combination = 1, force_y_kN = 6, moment_kNm = 0.15 }]
"""


def joint_file(folder, text):
    (path := folder / "joint.toml").write_text(text, encoding="utf-8")
    return path


def test_crop_wire():
    found = trekbank_json("calc", "crop-wire", *HOUSE, "--sag", "0.200")
    assert (round(found["sag_m"], 3), round(found["force_N"]), round(found["design_force_N"])) == (
        0.191,
        2154,
        2747,
    )
    assert [wire["suffices"] for wire in found["wires"]] == [True] * 3
    assert "needs over 0.06037 m" in trekbank("calc", "crop-wire", *HOUSE, "--sag", 0.05, expect=2).stderr
    assert (
        "'--sag': 'nan' is not a number"
        in trekbank("calc", "crop-wire", *HOUSE, "--sag", "nan", expect=2).stderr
    )


def test_a_sag_in_millimetres_is_refused_and_a_near_miss_shows_as_one():
    with pytest.raises(BadInput, match="Is it in metres"):
        wire_force.calculate(wire_force.Greenhouse(load=200, spacing=0.8, span=4.5, sag=200), [])
    house = wire_force.Greenhouse(load=202, spacing=0.8, span=4.5, sag=0.2)  # 1.01 × 2746.84 N
    text = wire_force.calculate(house, [Wire.load("crapal-3.15")]).text()
    assert "2774.3 N" in text and "too weak" in text


@pytest.mark.long
def test_impact_with_its_plot(tmp_path):
    options = [
        "--mass",
        30,
        "--stiffness",
        85002,
        "--speed",
        2.6,
        "--target-mass",
        20,
        "--target-stiffness",
        30000,
    ]
    found = trekbank_json("calc", "impact", *options, "--out", tmp_path / "plot.png")
    keys = ("internal_force_N", "contact_force_N", "energy_J", "K", "t_max_s")
    assert [found[key] for key in keys] == pytest.approx([2454, 2647, 100.406, 0.812, 0.060], rel=0.012)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert "exists" in trekbank("calc", "impact", *options, "--out", tmp_path / "plot.png", expect=2).stderr


def test_forces_that_rise_after_the_first_maximum_are_pointed_out():
    light = impact_model.Model(mass=90, stiffness=20e3, speed=4.4294, target_mass=20, target_stiffness=150e3)
    text = impact_model.calculate(light).text()
    assert "internal force rises" in text and "contact force rises" in text
    assert "rises" not in impact_model.calculate(light.model_copy(update={"target_mass": 200})).text()


@pytest.mark.parametrize(
    ("name", "base_n", "events", "cycles"),
    [
        ("spectrum", 2774, "tomato", 34_710),
        ("spectrum-3466", 3466, "tomato", 34_710),
        ("supplementary", 2774, "supplementary", 101),
    ],
)
def test_the_builder_gives_the_shipped_programmes(name, base_n, events, cycles):
    built, shipped = wire_spectrum.build(base_n, wire_spectrum.Events.load(events)), Programme.load(name)
    words = {"name", "description", "description_nl"}
    assert built.model_dump(exclude=words) == shipped.model_dump(exclude=words)
    assert (built.cycle_count(), built.derived) == (cycles, name != "spectrum")


def test_a_built_programme_is_written_for_run(tmp_path):
    found = trekbank_json(
        "calc", "spectrum", "--base-force", 3000, "--design-life", 10, "--out", tmp_path / "own.toml"
    )
    own = Programme.load(tmp_path / "own.toml")
    assert (found["cycles"], found["peak_force_N"]) == (own.cycle_count(), 3370) == (23_140, 3370)
    assert own.derived
    with pytest.raises(BadInput, match="'harvest' takes the force to 69 N"):
        wire_spectrum.build(300, wire_spectrum.Events.load("tomato"))


@pytest.mark.parametrize(
    ("name", "cycles"), [pytest.param("spectrum-3466", 1157, marks=pytest.mark.long), ("supplementary", 101)]
)
def test_the_derived_programmes_run_verify_and_say_what_they_are(tmp_path, name, cycles):
    assessment = record(tmp_path / "run.h5", name, wire="soft-galvanised-3.80", years=1).assessment
    assert (assessment.verdict, assessment.spectra[0].cycles_verified) == ("pass", cycles)
    assert any("the laboratory's own" in str(note) for note in assessment.deviations)


@pytest.mark.long
def test_nail_plate(tmp_path):
    found = trekbank_json("calc", "nail-plate", joint_file(tmp_path, WORKED), "--out", tmp_path / "joint.svg")
    (row,) = found["rows"]
    assert (found["verdict"], row["method"], row["length_mm"], row["force_N"], row["moment_Nm"]) == (
        "pass",
        1,
        200,
        6000,
        150,
    )
    assert row["csi_by_method"] == pytest.approx([0.378, 0.45, 0.4], abs=1e-4)
    assert b"<svg" in (tmp_path / "joint.svg").read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", capacity_N_per_mm = 100", "", r"areas\[1\].edges\[1\]: has no capacity"),
        ("[200, 0]", "[0.2, 0]", "in millimetres"),
        ("[200, 0]", "[200, true]", r"to_mm\[2\]"),
        ("[200, 0]", "[200,5, 0]", "to_mm"),
        ("100 }]", "100 }, { from_mm = [150, 0], to_mm = [250, 0], capacity_N_per_mm = 9 }]", "count twice"),
        ("0.15 }", "0.15 }, { combination = '1' }", "combination 1 is given twice"),
        ("combination = 1", "combination = ' '", "combination: is empty"),
        ("force_y_kN", "force_y_N", "unknown key force_y_N"),
        ("[[areas]]", "format_version = 2\n[[areas]]", "Update Trekbank"),
        ("[[areas]]", "pairs = [['a', 'b']]\n[[areas]]", "must name two of the areas"),
        (
            "[[areas]]",
            WORKED.replace("#1", "#2").replace("= 1,", "= 2,") + "[[areas]]",
            "combination 1 is missing",
        ),
    ],
)
def test_a_bad_joint_is_named(tmp_path, old, new, message):
    with pytest.raises(BadInput, match=f"joint.toml: .*{message}"):
        Joint.load(joint_file(tmp_path, WORKED.replace(old, new)))


@pytest.mark.long
def test_each_calculation_has_a_dutch_pdf_that_verifies(tmp_path):
    house = wire_force.Greenhouse(load=200, spacing=0.8, span=4.5, sag=0.2)
    model = impact_model.Model(mass=30, stiffness=None, speed=2.6, target_mass=20, target_stiffness=30000)
    reports = {
        "0,191 m": wire_force.calculate(house, [Wire.load("crapal-3.15")], "nl"),
        "34.710": wire_spectrum.calculate(3466, wire_spectrum.Events.load("tomato"), "nl"),
        "85002 N/m": impact_model.calculate(model, "nl"),
        "37,8 %, voor #1 *<b>*": nail_plate.calculate(
            Joint.load(joint_file(tmp_path, WORKED.replace(" 梁", ""))), "nl"
        ),
        "left diagonal + post": nail_plate.calculate(Joint.load(EXAMPLE), "nl"),
    }
    for words, report in reports.items():
        write_pdf(report.document(), path := tmp_path / "out.pdf")
        assert words in " ".join(PdfReader(path).pages[0].extract_text().split())
        assert verify(path).ok

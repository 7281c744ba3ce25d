"""Settings files, as Notepad saves them and as people type them."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.config.programme import Programme
from app.config.toml_editing import edited
from app.config.wire import Wire
from app.errors import BadInput

PLAIN = 'description = "Verzinkt, één kern"\ndiameter_mm = 3.15\nlimit_N = 2774\n'


def load(folder, text, encoding="utf-8"):
    (path := folder / "own.toml").write_bytes(text.encode(encoding))
    return Wire.load(path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((PLAIN.replace("\n", "\r\n"), page) for page in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        ("# My wire\n\n\n" + PLAIN.replace("\n", "\n\n"), "utf-8"),
        (PLAIN.replace("limit_N", "Limit_n").replace("diameter_mm", "DIAMETER_MM"), "utf-8"),
        (PLAIN.replace("3.15", '"3,15"').replace("2774", '"2,774 kN"'), "utf-8"),
        (PLAIN.replace(" = ", "\u00a0=\u00a0"), "utf-8"),
    ],
    ids=range(8),
)
def test_it_is_the_same_wire(text, encoding, tmp_path):
    wire = load(tmp_path, text, encoding)
    assert (wire.name, wire.description) == ("own", "Verzinkt, één kern")
    assert (wire.diameter_mm, wire.limit_n) == (3.15, 2774)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("3.15", "3,15"), "line 2.*decimal point"),
        (PLAIN.replace("2774", "2.774 kN"), "line 3.*in quotes"),
        (PLAIN.replace('"', "“", 1).replace('"', "”"), "line 1.*straight quotes"),
        (PLAIN + 'name = "C:\\Users\\lab"\n', "line 4.*single quotes"),
        ("My wire\n" + PLAIN, "line 1.*#"),
        (PLAIN.replace("limit_N", "limit_kN"), "Did you mean limit_N"),
        (PLAIN.replace("2774", '"2.774"'), "two ways"),
        (PLAIN.replace("2774", "nan"), "limit_N: .*finite"),
        (PLAIN.replace("limit_N = 2774", ""), "limit_N: is missing"),
        (PLAIN + "LIMIT_N = 1\n", "given twice"),
        (PLAIN + "format_version = 2\n", "Update Trekbank"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("a = " + "9" * 5000, "not valid TOML"),
    ],
    ids=range(13),
)
def test_a_mistake_is_named_with_its_place(text, words, tmp_path):
    with pytest.raises(BadInput, match=f"own.toml: .*{words}"):
        load(tmp_path, text)


def test_a_saved_file_is_found_by_name_and_a_bad_one_hides_no_other(home, tmp_path):
    wire = load(tmp_path, PLAIN)
    wire.save()
    (home / "wires" / "bad.toml").write_text("limit_N = ", encoding="utf-8")
    complaints = []
    assert Wire.load_all(complaints.append)["own"] == Wire.load("OWN") == wire
    assert ["bad.toml" in complaint for complaint in complaints] == [True]
    with pytest.raises(BadInput, match="already"):
        wire.save()
    with pytest.raises(BadInput, match="cannot be a file name"):
        wire.model_copy(update={"name": "../own"}).save()


def test_a_correction_keeps_the_comments_and_the_spelling(home):
    (home / "wires").mkdir()
    text = "# Coil 7\r\nDiameter_mm = 3.15  # micrometer\r\nlimit_N = 2774  # één keer gemeten\r\n"
    (path := home / "wires" / "own.toml").write_bytes(text.encode("cp1252"))
    Wire.load("own").model_copy(update={"limit_n": 2800.0}).save(overwrite=True)
    assert path.read_text("utf-8").startswith(
        "# Coil 7\nDiameter_mm = 3.15  # micrometer\nlimit_N = 2800.0  # één keer gemeten\n"
    )


@pytest.mark.parametrize("name", ["static", "spectrum", "supplementary"])
def test_a_copy_of_a_programme_keeps_its_remarks(name):
    source, programme = Programme.locate(name), Programme.load(name).model_copy(update={"name": "copy"})
    text = programme.save(like=source).read_text("utf-8")
    remarks = [line.partition("#")[2] for line in source.read_text("utf-8").splitlines() if "#" in line]
    assert Programme.load("copy") == programme
    assert [remark for remark in remarks if remark not in text] == []


def test_a_removed_table_takes_only_its_own_comment():
    text = "".join(f"[[steps]]\nn = {n}  # step {n}\n" for n in (1, 2, 3))
    assert edited(text, {"steps": [{"n": 1}, {"n": 3}]}).split("\n")[1::2] == [
        f"n = {n}  # step {n}" for n in (1, 3)
    ]


_KEYS = st.sampled_from(["a", "b", "c d", "é"])
_VALUES = st.recursive(
    st.booleans() | st.integers(-2, 2) | st.floats(-9, 9) | st.text('a"\\\n#é', max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_KEYS, inner, max_size=3),
    max_leaves=8,
)


@given(earlier=st.dictionaries(_KEYS, _VALUES), wanted=st.dictionaries(_KEYS, _VALUES))
def test_whatever_was_there_the_file_reads_back_as_asked(earlier, wanted):
    assert tomllib.loads(edited(edited("", earlier), wanted)) == wanted

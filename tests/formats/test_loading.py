from pathlib import Path

import pytest

import smokelib as sl

FILE = '''title = "Café"
infected = ["I"]
flows = """
S -> I : β*S*I
I -> S : gamma*I
"""
[parameters]
"β" = 0.5
gamma = "1/4"
[initial]
S = 1
I = 0
'''


@pytest.mark.parametrize("name", sl.catalogue())
def test_catalogue_models_are_complete(name):
    model = sl.load(name)
    assert model.title and set(model.initial) == set(model.compartments)
    assert set(model.labels) >= set(model.units) >= {*model.compartments, *model.parameters}
    for parameter, value in model.parameters.items():
        low, high = model.ranges[parameter]
        assert low <= value <= high


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_file_as_editors_save_it(tmp_path, encoding, ending):
    path = tmp_path / "model.toml"
    path.write_bytes(FILE.replace("\n", ending).encode(encoding))
    assert (sl.load(path).title, sl.r0(sl.load(str(path)))) == ("Café", 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FILE.replace("gamma*I", "gama*I"), r"line 5 \(line 2 of the flows\): unknown name 'gama'"),
        (FILE.replace("[parameters]", "[parameter]"), "did you mean 'parameters'"),
        (FILE.replace("S = 1", "S = "), "not valid TOML.*line 11"),
        ("format = 2\n" + FILE, "format 2"),
        (FILE + 'infected = ["I"]', "move it above"),
        ("title = 'x'", "no 'flows'"),
        ("flows = 'S -> : S'\nparameters = 3", "must map names"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, text, cause):
    path = tmp_path / "model.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(sl.ModelError, match=f"model.toml: .*{cause}"):
        sl.load(path)


def test_what_cannot_be_found(tmp_path):
    with pytest.raises(sl.ModelError, match="did you mean 'habte2022'"):
        sl.load("habte2021")
    with pytest.raises(sl.ModelError, match="none.toml: cannot read"):
        sl.load(tmp_path / "none.toml")


@pytest.mark.parametrize(
    "text",
    [
        FILE.replace('"β"', "β").replace('"1/4"', "1/4  # a quarter"),
        FILE.replace('"β"', "beta").replace("0.5", ".5"),
        FILE.replace("->", "→").replace("β*S*I", "β·S × I").replace('"1/4"', "2.5×10⁻¹"),
        FILE.replace("β*S*I", "β S I").replace("gamma*I", "γ(2 − 1)I"),
        FILE.replace('"Café"', "“Café”").replace("S = 1", "S\u00a0=\u00a01"),
    ],
)
def test_a_file_as_people_type_it(tmp_path, text):
    (path := tmp_path / "model.toml").write_text(text, encoding="utf-8")
    assert (sl.load(path).title, sl.r0(sl.load(path))) == ("Café", 2)


@pytest.mark.parametrize(
    ("encoding", "text"), [("cp1252", FILE.replace("β", "µ")), ("cp1253", FILE.replace("é", "e"))]
)
def test_windows_code_pages(tmp_path, encoding, text):
    (path := tmp_path / "model.toml").write_text(text, encoding="utf-8")
    clean = sl.load(path)
    path.write_text(text, encoding=encoding)
    with pytest.warns(UserWarning, match=encoding):
        assert sl.load(path) == clean


@pytest.mark.parametrize("name", sl.catalogue())
def test_a_saved_model_opens_whole(tmp_path, name):
    sl.save(sl.load(name), path := tmp_path / "model.toml")
    assert sl.load(path) == sl.load(name)
    with pytest.raises(sl.ModelError, match="already exists"):
        sl.save(sl.load(name), path)


@pytest.mark.parametrize("title", ["吸烟模型".encode("gbk"), "Café".encode() + b"\xe9"])
def test_an_unclear_encoding_is_not_guessed(tmp_path, title):
    (path := tmp_path / "model.toml").write_bytes(b"flows = 'S -> : S'\ntitle = '" + title + b"'")
    with pytest.raises(sl.ModelError, match="line 2 is not UTF-8"):
        sl.load(path)


def test_format_1_opens_whole():
    model = sl.load(Path(__file__).with_name("format_1.toml"))
    assert (model.title, model.time_unit, model.infected) == ("Format 1", "week", ("I",))
    assert model.parameters == {"β": 0.3, "gamma": 0.08, "mu": 0.02, "weight": 5}
    assert (model.initial, model.labels) == ({"S": 90, "I": 10}, {"I": "smokers"})
    assert (model.units, model.ranges) == ({"gamma": "per week"}, {"gamma": (0, 1)})
    assert model.positions == {"S": (0, 0), "I": (1, 0.5)} and sl.r0(model) == pytest.approx(3)

import pytest

import smokelib as sl


@pytest.fixture(autouse=True)
def in_a_kernel(monkeypatch):
    monkeypatch.delenv("SMOKELIB_STATIC", raising=False)


def test_sliders_presets_and_reset(sis):
    box = sl.explore(sis, sliders=["beta"], presets={"Slow quitting": {"gamma": 0.03}})
    (slider,), (preset, reset) = (row.children for row in box.children[:2])
    readout, picture = box.children[2:]
    first = bytes(picture.value)
    assert "<b>3</b>" in readout.value and first.startswith(b"\x89PNG")
    slider.value = 0.5
    assert "<b>5</b>" in readout.value and bytes(picture.value) != first
    preset.click()
    assert "<b>6</b>" in readout.value and slider.value == 0.3
    reset.click()
    assert "<b>3</b>" in readout.value and bytes(picture.value) == first


def test_a_failure_is_a_message():
    box = sl.explore(sl.Model("dx/dt = a*x^2", parameters={"a": 0}, initial={"x": 1}))
    box.children[0].children[0].value = 1
    assert "blows up" in box.children[2].value


def test_bad_arguments(sis):
    with pytest.raises(sl.ModelError, match="did you mean 'beta'"):
        sl.explore(sis, sliders=["betta"])
    with pytest.raises(sl.ModelError, match="no value for"):
        sl.explore(sl.Model(sis.text))

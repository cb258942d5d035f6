import numpy as np
import pytest

import tdpsf


def test_only_trusted_cases_keep_their_numbers(ds):
    with pytest.warns(UserWarning, match="2 failed"):
        trusted = ds.tdpsf.trusted()
    assert trusted.inside.notnull().all("sample").values.tolist() == [[True, False]] * 2 + [[False, False]]
    assert trusted.status.equals(ds.status)


def test_xarrays_own_masks_work(ds):
    assert int(ds.where(ds.status == "ok").runtime.count()) == 2


def test_a_difference_has_final_values(ds):
    difference = ds.assign(inside=ds.inside + 1).tdpsf.compare(ds).sel(v=6)
    assert difference.tdpsf.quantity("final_inside").values == pytest.approx(1)


def test_a_mean_hides_no_case(ds):
    whole = ds.tdpsf.mean("v", "max_inside")
    assert whole.max_inside.isnull().all()
    assert (whole.status == "failed").all()
    part = ds.sel(v=[6, 8]).tdpsf.mean("v", "max_inside")
    assert part.max_inside.values == pytest.approx(np.sqrt(np.pi) * (1 / 9 + 1) / 2)
    assert part.status.values.tolist() == ["ok", "alarm"]


def test_a_case_reruns_alone_to_the_same_answer(ds, store, client, texts):
    case = ds.sel(v=8, boundary=texts[1])
    again = tdpsf.run(case.tdpsf.settings(), store, client=client, progress=False)
    difference = case.tdpsf.compare(again, ["psi", "inside"])
    assert abs(difference.psi).max(skipna=False) < 1e-12
    assert difference.status == "alarm"
    with pytest.raises(tdpsf.StudyError, match="needs one case"):
        ds.tdpsf.settings()


def test_a_comparison_drops_no_label_unasked(ds):
    other = ds.sel(v=[8]).assign(inside=ds.inside.sel(v=[8]) + 1)
    with pytest.raises(tdpsf.StudyError, match="only this store has 6, 9"):
        ds.tdpsf.compare(other)
    outer = ds.tdpsf.compare(other, "final_inside", join="outer").sel(boundary="nested")
    assert outer.status.values.tolist() == ["pending", "ok", "failed"]
    np.testing.assert_allclose(outer.final_inside, [np.nan, -1, np.nan])


@pytest.mark.slow
def test_angles_come_from_any_selection_of_the_momenta(plane_spectrum_store):
    plane = tdpsf.open(plane_spectrum_store).load()
    turned = plane.sortby("momentum_x", ascending=False).transpose("momentum_y", ...)
    np.testing.assert_array_equal(turned.tdpsf.by_angle(8), plane.tdpsf.by_angle(8))
    quadrant = plane.sel(momentum_x=slice(0, None), momentum_y=slice(None, 0)).tdpsf.by_angle(8)
    assert quadrant.dropna("angle").angle.values.tolist() == [0, 270, 315]


@pytest.mark.slow
@pytest.mark.parametrize("bad", [0, -1, np.nan, "0.1", [1, 2]])
def test_the_methods_of_spectra_name_a_bad_number(spectra_store, plane_spectrum_store, bad):
    with pytest.raises(tdpsf.StudyError, match="within: must be"):
        tdpsf.open(spectra_store).tdpsf.transmission(within=bad)
    with pytest.raises(tdpsf.StudyError, match="momentum: must be"):
        tdpsf.open(plane_spectrum_store).tdpsf.by_angle(momentum=bad)

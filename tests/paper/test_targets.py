import numpy as np
import pytest

from tdpsf.paper import figure1, figure2, figure3, figure4
from tdpsf.paper.published import published
from tdpsf.store.quantities import quantity


def verdicts(figure, dataset):
    return [target.verdict for target in figure.examine(dataset).targets]


def test_a_free_pulse_meets_figure_1(datasets):
    assert verdicts(figure1, datasets["velocity"]) == ["met"] * 4


def test_the_absorber_follows_figure_1_for_a_fast_pulse(datasets):
    error = quantity(datasets["velocity"], "final_error").sel(boundary="absorber", sigma=2, v=20)
    assert float(error) == pytest.approx(np.exp(-25 * 4 * np.sqrt(np.pi) / 20), rel=0.1)
    assert abs(np.log10(error / published(1)["absorber"].sel(v=20))) < 0.5


def test_the_well_meets_figure_2_as_far_as_the_short_reference_goes(datasets):
    well = datasets["long_range"]
    assert (well["reference_status"].values == "trusted").all()
    assert verdicts(figure2, well) == ["met", "not measured", "not measured"]
    error = quantity(well, "max_error")
    assert error.sel(boundary="framelet") < error.sel(boundary="absorber") / 3


@pytest.mark.parametrize(("last", "verdict"), [(4e-4, "met"), (6e-4, "missed"), (np.nan, "not measured")])
def test_the_nested_target_of_figure_2_looks_at_the_last_time_too(datasets, last, verdict):
    well = datasets["long_range"]
    error = (0 * well["t"]).where(well["t"] < figure2.END - 0.1, last)
    text = well.attrs["study"].replace("boundary.framelet", "boundary.nested")
    relabelled = well.assign(error=error).assign_coords(boundary=["nested", "absorber"])
    assert verdicts(figure2, relabelled.assign_attrs(study=text))[-1] == verdict


def test_the_well_meets_figure_3(datasets):
    assert verdicts(figure3, datasets["long_range"]) == ["met"] * 3


@pytest.mark.parametrize("sigma", [1, 2, 3])
def test_the_soliton_leaves_no_more_mass_than_in_figure_4(datasets, sigma):
    left = quantity(datasets["soliton"], "mass_left").sel(boundary="framelet", sigma=sigma)
    assert (left.values <= published(4)[f"sigma_{sigma}"].sel(v=left["v"]).values).all()


def test_automatic_settings_meet_the_tolerance_where_the_filter_alarms(datasets):
    slow = datasets["soliton"].sel(v=4, sigma=2)
    assert slow["status"].sel(boundary=["framelet", "automatic"]).values.tolist() == ["alarm", "ok"]
    assert quantity(slow, "max_error").sel(boundary="automatic") < 1e-6


def test_a_target_is_not_met_by_leaving_out_cases(datasets):
    assert verdicts(figure4, datasets["soliton"]) == ["not measured"] * 3


def test_wrong_and_silent_cases_miss_figure_1(datasets):
    pulse = datasets["velocity"]
    silent = pulse["status"].copy(data=np.full(pulse["status"].shape, "ok"))
    assert verdicts(figure1, pulse.assign(error=1e3 * pulse["error"], status=silent)) == ["missed"] * 4


def test_swapped_boundaries_miss_figure_3(datasets):
    well = datasets["long_range"]
    swap = {"framelet": "absorber", "absorber": "framelet"}
    swapped = well.assign_coords(boundary=[swap.get(name, name) for name in well["boundary"].values])
    assert verdicts(figure3, swapped) == ["missed"] * 3


def test_the_filter_beats_the_absorber_on_bound_and_on_fast_pulses(datasets):
    wells = datasets["potentials"]
    assert (wells["reference_status"].values == "trusted").all()
    error = quantity(wells, "max_error").sel(depth=15, sigma=2)
    assert (error.sel(boundary="framelet") < error.sel(boundary="absorber") / 5).all()


def test_nested_boxes_meet_the_tolerance_in_every_well(datasets):
    assert (quantity(datasets["potentials"], "max_error").sel(boundary="nested") < 1e-6).all()

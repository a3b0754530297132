import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ground.run.metrics import Settling
from ground.run.series import Series, Spans
from ground.run.verdicts import judge, shown_measured
from sim.scenario.requirements import Requirements


@given(st.lists(st.sampled_from([0.0, 0.0, 0.0, 6.0, np.nan]), min_size=1), st.integers(1, 5))
def test_for_good_means_after_the_last_excursion_however_the_run_is_cut(values, pieces):
    t_s, settling = 7200.0 + 3600.0 * np.arange(len(values)), Settling(6.0)
    for rows in np.array_split(np.arange(len(values)), pieces):
        settling.add(t_s[rows], np.array(values)[rows])
    calm = [k for k in range(len(values)) if all(value < 6.0 for value in values[k:])]
    assert settling.hours == min(calm, default=None)


def test_thinning_ten_days_keeps_each_one_second_peak_at_its_time():
    t_s = np.arange(864_001)
    values = np.sin(t_s / 900.0)
    peaks = {5: 9.0, 400_123: -7.0, 400_124: 8.0, 864_000: 3.0}
    values[list(peaks)] = list(peaks.values())
    series = Series(864_000)
    for rows in np.array_split(t_s, 700):
        series.add(rows, values[rows])
    kept_s, kept = series.points()
    assert len(kept) <= 2000
    assert (np.diff(kept_s) >= 0).all()
    assert peaks.items() <= dict(zip(kept_s.tolist(), kept.tolist(), strict=True)).items()


def test_spans_join_across_stretches_and_stay_bounded():
    spans = Spans()
    spans.add(np.array([0, 1, 2]), np.array(["a", "b", "b"]))
    spans.add(np.array([3, 4]), np.array(["b", "c"]))
    assert spans.spans == [(0, 1, "a"), (1, 4, "b"), (4, 4, "c")]
    spans.add(np.arange(5, 50_000), np.resize(["a", "b"], 49_995))
    assert len(spans.spans) < 2100
    assert spans.spans[-1][1:] == (49_999, "(too many changes to show)")


def test_verdicts_know_their_direction_and_fail_what_was_never_reached():
    required = Requirements(acquire_h=3, ram_rms_deg=1, detumble_h=1, passes=1, modes=["observe"])
    figures = {"acquire_h": None, "ram_rms_deg": 1.01, "detumble_h": 0.0, "passes": 2}
    verdicts = judge(required, figures | {"modes": ["observe", "safe"]})
    assert {v["key"] for v in verdicts if v["passed"]} == {"detumble_h", "passes"}
    assert len(verdicts) == 5


def test_a_figure_near_its_limit_is_shown_with_the_digits_that_tell_them_apart():
    figures = {"detumble_h": 3.49951, "acquire_h": 1.23456, "ram_rms_deg": 1.0021}
    verdicts = judge(Requirements(detumble_h=3.5, acquire_h=3, ram_rms_deg=1), figures)
    assert list(map(shown_measured, verdicts)) == ["3.4995 h", "1.23 h", "1.002°"]

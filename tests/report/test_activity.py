import pytest
from polars.testing import assert_frame_equal

from epicore.report import activity


@pytest.mark.parametrize("at_once", [10**6, 500])
@pytest.mark.parametrize("period", ["period", "period + 9"])
def test_activity_and_gaps_are_those_of_the_views(edited, monkeypatch, at_once, period):
    source = edited(f"UPDATE all_runs.graphs SET period = {period}")
    assert source.view("contacts").height > 500
    monkeypatch.setattr(activity, "CONTACTS_AT_ONCE", at_once)
    views = ("activity", "inter_event_times")
    for rows, view in zip(activity.activity_and_gaps(source), views, strict=True):
        assert rows.height > 5
        assert_frame_equal(rows, source.view(view).select(rows.columns), check_dtypes=False)

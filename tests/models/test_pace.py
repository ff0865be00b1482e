import itertools

from epicore.models import pace


def test_only_long_work_says_how_long_it_may_take(monkeypatch, caplog):
    for seconds_an_item, said in ((0.1, []), (20, ["The work may take another 6 minutes."])):
        monkeypatch.setattr(pace, "monotonic", itertools.count(0, seconds_an_item).__next__)
        assert list(pace.paced(range(20), "The work")) == list(range(20))
        assert caplog.messages == said

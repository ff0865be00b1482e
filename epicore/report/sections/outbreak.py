"""The report's section on an outbreak under way."""

from collections.abc import Iterator
from functools import partial

from epicore.report.blocks import Panel, Section
from epicore.report.figures.areas import region_areas
from epicore.report.figures.outbreak import LEAST_DRAWN, draw_forecast, draw_infection_map
from epicore.report.outbreak_answers import VIEWS, Answers
from epicore.report.source import Source
from epicore.report.text import counted, percent
from epicore.store.graph import clock_of

_TITLE = "The outbreak under way"
_LISTED = 20


def stored_answers(source: Source) -> Answers | None:
    """The run's investigation, if it has one."""
    if source.view("investigation").is_empty():
        return None
    views = {name: source.view(name) for name in VIEWS}
    in_doubt = source.view("doubts").height > 0
    return Answers(views, clock_of(source.run), source.beta_unit, in_doubt)


def outbreak_section(source: Source) -> Section:
    if (answers := stored_answers(source)) is None:
        return Section(_TITLE, "", [])
    panels = list(_panels(source, answers)) if answers.inferred else []
    lead = (
        "What the test results and the movements say together. Only spread by recorded movements "
        "is followed, so neighbours of a positive holding need visits of their own."
    )
    return Section(_TITLE, lead, [*answers.blocks(_LISTED), *panels])


def _panels(source: Source, answers: Answers) -> Iterator[Panel]:
    places, risk = source.query("figure_places"), answers.views["infection_risk"]
    risk = risk.filter((risk["infected"] >= LEAST_DRAWN) | risk["result"].eq_missing("positive"))
    located = risk.join(places, on="node")
    if located.height:
        reading = (
            f"Positives, and the holdings with a probability of at least {percent(LEAST_DRAWN)}."
        )
        if missing := risk.height - located.height:
            reading += f" Left out for want of coordinates: {counted(missing, 'holding')}."
        ground = region_areas(source.view("boundaries"), source.view("nodes"))
        draw = partial(draw_infection_map, located, places, ground)
        yield Panel("outbreak-map", answers.title("Who may be infected"), reading, draw)
    order = answers.views["forecast_scenarios"].sort("rank")["scenario"].to_list()
    reading = "The mean of each scenario. The band is the 90% interval without measures."
    draw = partial(draw_forecast, answers.views["forecast"], order, source.time_unit)
    yield Panel("outbreak-forecast", answers.title("Forecast"), reading, draw)

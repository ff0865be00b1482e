"""What the study's measures achieve, and what they cost in trade."""

import math
import re
from collections.abc import Iterator, Sequence

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Topic
from epicore.report.briefing.words import WHOLE, Words, about, capital, cut, odds
from epicore.report.text import Row, counted, percent, shortened

_NOTICEABLE = 1.02
_ENDS_SPREAD = 40.0  # as urgent as a measure gets that is no answer to an outbreak under way
_FEWEST_ERRORS = 2
_NOTHING_FOUND = "the calculation found no lasting spread to work from"
_AS_HARD = "“Twice as hard” means that a disease must be twice as contagious to take off."


def explanations(answers: Sequence[Answer]) -> list[str]:
    """What a reader of these answers needs to have explained."""
    details = " ".join(text for answer in answers for text in answer.details)
    return [_AS_HARD] if re.search("times as hard|% harder", details) else []


def cost(words: Words, lost: float | None) -> str:
    if lost is None:
        return "Not recorded; run the study again"
    return f"{capital(percent(lost))} of all {words.trade}" if lost else words.no_cost


def closure_answers(words: Words) -> Iterator[Answer]:
    source = words.source
    if words.ran("closures") and source.view("closure_plans").is_empty():
        yield Answer(
            Topic.ACTION,
            f"No closures could be planned, as {_NOTHING_FOUND}. That does not mean safe.",
        )
    for plans in source.view("closure_plans").sort("plan").partition_by("plan"):
        plan, *others = (case.row(0, named=True) for case in words.cases(plans))
        case = {key: plan[key] for key in ("region", "mu_label", "model", "plan")}
        if not plan["closures"]:
            needless = plan["outcome"] == "target_met"
            why = "its target is met already" if needless else "nothing that may be closed helps"
            yield Answer(Topic.ACTION, f"The plan for {words.case(plan)} closes nothing: {why}.")
            continue
        closed = source.view("closures").filter(strategy="sensitivity", **case).sort("closures")
        nodes = closed["node"].drop_nulls().to_list()
        before, after = plan["beta_before"], plan["beta_after"]
        effect = _effect(words, plan, before, after)
        points = [Point("", effect, essential=True)]
        if nodes:
            verb = "Isolate" if words.people else "Close"
            headline = f"{verb} {words.count(len(nodes))} of high risk, permanently."
            points.append(Point("", words.start_with(nodes)))
        else:
            headline = f"Cut {counted(plan['closures'], 'link')} of high risk, permanently."
        points += _on_later_trade(plan)
        if plan["beta"] is not None:
            errors = math.hypot(plan["size_before_error"], plan["size_after_error"])
            points.append(_sizes(plan["beta"], plan["size_before"], plan["size_after"], errors))
        points += _other_cases([(row["beta_before"], row["beta_after"]) for row in others])
        lost = cost(words, source.query("closure_cost", **case).item())
        yield Answer(Topic.ACTION, headline, points, cost=lost, urgency=_gain(plan, before, after))


def _on_later_trade(plan: Row) -> Iterator[Point]:
    if not plan["held_out"] or (before := plan["second_half_open"]) is None:
        return
    after = plan["second_half_planned"]
    useless = after is not None and after < _NOTICEABLE * before
    if after is None:
        result = "leaves no lasting spread"
    else:
        result = "does next to nothing" if useless else f"makes take-off {_harder(after / before)}"
    text = f"Tried on later records, a plan made from earlier ones {result}."
    yield Point("", text, essential=useless)


def scenario_answers(words: Words) -> Iterator[Answer]:
    thresholds = words.source.view("scenario_thresholds").filter(model="cb").sort("scenario")
    sizes = words.source.view("scenario_sizes").sort("beta")
    for rows in thresholds.partition_by("scenario"):
        row, *others = (case.row(0, named=True) for case in words.cases(rows))
        before, after = row["baseline_beta"], row["beta_crit"]
        effect, gain = _effect(words, row, before, after), _gain(row, before, after)
        if row["status"] == "too_small_to_analyse":
            effect = f"Leaves too few {words.many} linked in a circle to judge {words.case(row)}."
            gain = 0
        case = {key: row[key] for key in ("scenario", "region", "mu_label")}
        points = [Point("", effect, essential=True), *_meaning(words, row["description"])]
        points += [
            _sizes(size["beta"], size["baseline_size"], size["mean_size"], size["change_error"])
            for size in sizes.filter(**case).tail(1).to_dicts()
        ]
        points += _other_cases([(r["baseline_beta"], r["beta_crit"]) for r in others])
        headline = f"{capital(shortened(row['scenario'], 80)).rstrip('.')}."
        yield Answer(
            Topic.ACTION, headline, points, cost=cost(words, row["trade_lost"]), urgency=gain
        )


def _meaning(words: Words, description: str | None) -> Iterator[Point]:
    """What the measures are. The cost is given apart."""
    said = [
        s for s in words.plain(description) if not s.startswith(("This ", "No trade", "Thresh"))
    ]
    if "comes back every" in (description or ""):
        period = words.duration(words.clock.period).removeprefix("a ")
        text = f"This counts the stop as repeated every {period}, not as timed to an outbreak."
        yield Point("", text, essential=True)
    if said:
        yield Point("", cut(" ".join(said), 300))


def _harder(ratio: float) -> str:
    if ratio >= 1.5:
        return f"{about(ratio)} times as hard"
    return f"{abs(ratio - 1):.0%} {'harder' if ratio >= 1 else 'easier'}"


def _gain(row: Row, before: float | None, after: float | None) -> float:
    """Measures for the whole network come first, and among them the strongest."""
    if before is None:
        return 0
    gain = _ENDS_SPREAD if after is None else min(after / before, _ENDS_SPREAD)
    return gain if row["region"] == WHOLE else gain / 100


def _effect(words: Words, row: Row, before: float | None, after: float | None) -> str:
    case = words.case(row)
    if before is None:
        return f"For {case} no lasting spread was found to begin with, so there is no comparison."
    if after is None:
        return f"Leaves no lasting spread of {case}, though one case can still infect others."
    if 1 / _NOTICEABLE < after / before < _NOTICEABLE:
        text = f"Makes next to no difference to whether {case} takes off."
    else:
        text = f"Makes it {_harder(after / before)} for {case} to take off."
    if (disease := words.diseases.get(row["mu_label"])) and disease["beta_to"] > before:
        if after >= disease["beta_to"]:
            return f"{text} By calculation, that is enough to stop it."
        return f"{text} That {'may not be' if after >= disease['beta_from'] else 'is not'} enough."
    return text


def _sizes(beta: float, before: float, after: float, error: float) -> Point:
    change = "not clearly smaller"
    if abs(before - after) > _FEWEST_ERRORS * error:
        change = f"{percent(abs(after / before - 1))} {'smaller' if after < before else 'larger'}"
    level = odds(beta) if beta < 1 else "all"
    return Point("", f"If {level} pass it on, outbreaks are {change} on average.")


def _other_cases(pairs: Sequence[tuple[float | None, float | None]]) -> Iterator[Point]:
    if pairs:
        ratios = [after / before for before, after in pairs if before and after]
        text = f"The report has {counted(len(pairs), 'more result')} for other regions or diseases"
        weakest = f"; the weakest figure is {_harder(min(ratios))}" if ratios else ""
        yield Point("", f"{text}{weakest}.")


def sentinel_answers(words: Words) -> Iterator[Answer]:
    source = words.source
    if words.ran("sentinels") and source.view("sentinel_plans").is_empty():
        text = f"No {words.many} could be chosen for early warning. The run's notes say why."
        yield Answer(Topic.ACTION, text)
    for plans in source.view("sentinel_plans").sort("plan").partition_by("plan"):
        plan, *others = (case.row(0, named=True) for case in words.cases(plans))
        case = {key: plan[key] for key in ("region", "mu_label", "plan")}
        nodes = source.view("sentinels").filter(**case).sort("rank")["node"].to_list()
        scores = source.view("sentinel_scores").filter(**case, sentinels=len(nodes))
        found = {(row["trial"], row["strategy"]): row for row in scores.to_dicts()}
        own, chance = found["fresh", "chosen"], found["fresh", "random"]
        effect = (
            f"Finds {percent(own['found'])} of simulated outbreaks of {words.case(plan)}, against "
            f"{percent(chance['found'])} if they are picked at random."
        )
        if plan["aim"] == "soon":
            effect += (
                f" One goes unnoticed for {words.duration(own['unnoticed_steps'])} on average."
            )
        elif plan["aim"] == "small":
            effect += f" One reaches {words.count(own['unnoticed_size'])} unnoticed, on average."
        points = [Point("", effect, essential=True)]
        if plan["cautions"]:
            caution = "The evidence gives reasons for caution about this list."
            points.append(Point("", caution, essential=True))
        points.append(Point("", words.start_with(nodes)))
        points += _other_cases([(None, None)] * len(others))
        headline = f"Test {words.count(len(nodes))} regularly, as an early warning."
        yield Answer(Topic.ACTION, headline, points, cost=words.no_cost)


def sensitivity_answers(words: Words) -> Iterator[Answer]:
    shares = words.source.view("node_sensitivity").filter(pl.col("model") == pl.min("model"))
    if words.ran("sensitivity") and shares.is_empty():
        yield Answer(Topic.FURTHER, f"The risk could not be shared out, as {_NOTHING_FOUND}.")
    for rows in words.cases(shares)[:1]:
        top = rows.sort("share", "node", descending=[True, False]).head(10)
        headline = (
            f"{capital(percent(min(float(top['share'].sum()), 1)))} of the risk of "
            f"{words.case(top.row(0, named=True))} lies with {words.count(top.height)}."
        )
        first = Point("Most with", f"{words.holdings(top['node'].head(3).to_list())}.")
        yield Answer(Topic.FURTHER, headline, [first])


def how_to_get_more(words: Words) -> Iterator[Answer]:
    """What to ask for if the run has weighed no closures and no scenario, or names no disease."""
    spreads = words.standings["cb"].count() > 0
    if spreads and not words.ran("closures") and not words.ran("scenario"):
        what = "isolating" if words.people else "closing"
        text = (
            f"This run has weighed none. With [[closures]] in the study, the analyst can show what "
            f"{what} the riskiest {words.many} would achieve and cost, and with [[scenarios]] "
            "other measures."
        )
        point = Point("", text, essential=True)
        yield Answer(Topic.ACTION, "Ask for measures to be weighed.", [point], urgency=-1)
    elif not spreads and not words.ran("sentinels"):
        text = (
            "Without a figure for lasting spread, closures cannot be ranked. With [[sentinels]] in "
            f"the study, the analyst can find the {words.many} at which tests would catch most "
            "outbreaks, and with [[scenarios]] what a restriction would cost."
        )
        point = Point("", text, essential=True)
        yield Answer(Topic.ACTION, "Ask where to watch for it.", [point], urgency=-1)
    if not words.diseases:
        text = (
            "With [[diseases]] in the study, the analyst gets a verdict on it and the chance of a "
            "large outbreak."
        )
        yield Answer(Topic.ACTION, "Name the disease of concern.", [Point("", text)], urgency=-2)

"""What the study's measures achieve, and what they cost in trade."""

from collections.abc import Iterator, Sequence

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Topic
from epicore.report.briefing.words import WHOLE, Words, about, capital, odds, span
from epicore.report.text import Row, counted, percent, shortened

_NOTICEABLE = 1.02
_ENDS_SPREAD = 40.0  # as urgent as a measure gets that is no answer to an outbreak under way
_FEWEST_ERRORS = 2


def cost(words: Words, lost: float | None) -> str:
    if lost is None:
        return "Not recorded; run the study again"
    return f"{capital(percent(lost))} of all {words.trade}" if lost else words.no_cost


def closure_answers(words: Words) -> Iterator[Answer]:
    source = words.source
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
        if plan["beta"] is not None:
            effect += " " + _sizes(words, plan["beta"], plan["size_before"], plan["size_after"])
        points = [Point("Effect", effect, essential=True), *_on_later_trade(words, plan)]
        if nodes:
            verb = "Isolate" if words.people else "Close"
            headline = f"{verb} {words.count(len(nodes))}, chosen for the risk, for good."
            points.append(Point("Start with", f"{words.holdings(nodes[:3])}."))
        else:
            links = counted(plan["closures"], "link")
            headline = f"Cut {links} between {words.many}, chosen for the risk, for good."
        points += _other_cases([(row["beta_before"], row["beta_after"]) for row in others])
        lost = cost(words, source.query("closure_cost", **case).item())
        yield Answer(Topic.ACTION, headline, points, cost=lost, urgency=_gain(plan, before, after))


def _on_later_trade(words: Words, plan: Row) -> Iterator[Point]:
    if not plan["held_out"] or (before := plan["second_half_open"]) is None:
        return
    after = plan["second_half_planned"]
    if after is None:
        result = "leaves no lasting spread in the second"
    elif after < _NOTICEABLE * before:
        result = "does next to nothing in the second"
    else:
        result = f"gives a factor of {_factor(after / before)} in the second"
    text = f"A plan made from the first half of the records {result}."
    yield Point("Check", text, essential=after is not None and after < _NOTICEABLE * before)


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
        for size in sizes.filter(**case).tail(1).to_dicts():
            if abs(size["size_change"]) <= _FEWEST_ERRORS * size["change_error"]:
                effect += " Simulated outbreaks are not clearly smaller."
            else:
                effect += " " + _sizes(
                    words, size["beta"], size["baseline_size"], size["mean_size"]
                )
        points = [Point("Effect", effect, essential=True)]
        said = [s for s in words.plain(row["description"]) if not s.startswith(("Th", "No trade"))]
        if said:
            points.append(Point("Means", shortened(" ".join(said), 300)))
        points += _other_cases([(r["baseline_beta"], r["beta_crit"]) for r in others])
        headline = f"{capital(shortened(row['scenario'], 80)).rstrip('.')}."
        yield Answer(
            Topic.ACTION, headline, points, cost=cost(words, row["trade_lost"]), urgency=gain
        )


def _factor(ratio: float) -> str:
    return f"{ratio:.2f}" if abs(ratio - 1) < 0.1 else about(ratio)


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
        text = f"To take off, {case} must then be {_factor(after / before)} times as contagious."
    if (disease := words.diseases.get(row["mu_label"])) and disease["beta_to"] > before:
        if after >= disease["beta_to"]:
            return f"{text} That is enough to stop it."
        return f"{text} That {'may not be' if after >= disease['beta_from'] else 'is not'} enough."
    return text


def _sizes(words: Words, beta: float, before: float, after: float) -> str:
    first = words.count(before).split()[0]
    level = f"{odds(beta)} pass it on" if beta < 1 else "all pass it on"
    return f"If {level}, the average outbreak goes from {first} to {words.count(after)}."


def _other_cases(pairs: Sequence[tuple[float | None, float | None]]) -> Iterator[Point]:
    if pairs:
        ratios = sorted(after / before for before, after in pairs if before and after)
        text = f"The evidence has {len(pairs):,} more for other regions or infectious times"
        if ratios:
            text += f", with a factor of {span(_factor(ratios[0]), _factor(ratios[-1]))}"
        yield Point("Other results", f"{text}.")


def sentinel_answers(words: Words) -> Iterator[Answer]:
    source = words.source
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
        points = [Point("Effect", effect, essential=True)]
        if plan["cautions"]:
            caution = "The evidence gives reasons for caution about this list."
            points.append(Point("Take care", caution, essential=True))
        points.append(Point("Start with", f"{words.holdings(nodes[:3])}."))
        points += _other_cases([(None, None)] * len(others))
        headline = f"Test {words.count(len(nodes))} regularly, as an early warning."
        yield Answer(Topic.ACTION, headline, points, cost=words.no_cost)


def sensitivity_answers(words: Words) -> Iterator[Answer]:
    shares = words.source.view("node_sensitivity").filter(pl.col("model") == pl.min("model"))
    for rows in words.cases(shares)[:1]:
        top = rows.sort("share", "node", descending=[True, False]).head(10)
        headline = (
            f"{capital(percent(min(float(top['share'].sum()), 1)))} of the risk of "
            f"{words.case(top.row(0, named=True))} lies with {words.count(top.height)}."
        )
        first = Point("Most with", f"{words.holdings(top['node'].head(3).to_list())}.")
        yield Answer(Topic.FURTHER, headline, [first])


def how_to_get_measures(words: Words) -> Answer:
    """For a run that has weighed no closures and no scenario."""
    what = "isolating" if words.people else "closing"
    text = (
        f"To learn what {what} the riskiest {words.many} would achieve and cost, ask the analyst "
        "to add [[closures]] with budget = 10 to the study and run it again. [[scenarios]] weighs "
        "other measures, and [[sentinels]] finds where to test."
    )
    headline = f"This run has weighed no lasting restriction on {words.trade}."
    return Answer(Topic.ACTION, headline, [Point("", text, essential=True)], urgency=-1)

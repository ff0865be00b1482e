"""All of a run's answers: those of every study, and those that its analyses declare."""

import polars as pl

from epicore.report.briefing.answers import Answer, Topic
from epicore.report.briefing.changes import change_answers
from epicore.report.briefing.doubts import doubt_answers
from epicore.report.briefing.measures import explanations, how_to_get_more
from epicore.report.briefing.thresholds import threshold_answers
from epicore.report.briefing.words import Words
from epicore.report.source import Source
from epicore.study.analyses import declarations


def plain_answers(words: Words) -> dict[Topic, list[Answer]]:
    """The topics that have answers, in their order, each with its most urgent answer first."""
    tellers = [threshold_answers, change_answers, doubt_answers, how_to_get_more]
    tellers += [each.teller() for each in declarations()]
    answers = [answer for tell in tellers for answer in tell(words)]
    answers.sort(key=lambda answer: -answer.urgency)
    by_topic = {topic: [each for each in answers if each.topic is topic] for topic in Topic}
    return {topic: found for topic, found in by_topic.items() if found}


def answer_rows(source: Source) -> pl.DataFrame:
    """The answers as the first sheet of a workbook, after a row that says what run this is."""
    run = source.run
    about = [f"Run {run['run_id']}, of {run['finished_at']:%Y-%m-%d}."]
    about += ["Synthetic data: it describes no real place or population."] * run["synthetic"]
    about += ["Pseudonymised: identifiers are replaced."] * source.pseudonymised
    rows = [("Study", run["name"], " ".join(about), "")]
    for topic, answers in plain_answers(Words(source)).items():
        for answer in answers:
            subject = f"{answer.subject}: " if answer.subject else ""
            details = "\n".join([*answer.details, *explanations([answer])])
            rows.append((topic.value, subject + answer.headline, details, answer.cost))
    return pl.DataFrame(rows, ["Question", "Answer", "Details", "Cost"], orient="row")

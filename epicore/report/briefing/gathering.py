"""All of a run's answers: those of every study, and those that its analyses declare."""

from epicore.report.briefing.answers import Answer, Topic
from epicore.report.briefing.changes import change_answers
from epicore.report.briefing.doubts import doubt_answers
from epicore.report.briefing.measures import how_to_get_measures
from epicore.report.briefing.thresholds import threshold_answers
from epicore.report.briefing.words import Words
from epicore.study.analyses import declarations


def plain_answers(words: Words) -> dict[Topic, list[Answer]]:
    """The topics that have answers, in their order, each with its most urgent answer first."""
    tellers = [threshold_answers, change_answers, doubt_answers]
    tellers += [each.teller() for each in declarations()]
    answers = [answer for tell in tellers for answer in tell(words)]
    if not any(words.source.view(view).height for view in ("closure_plans", "scenario_thresholds")):
        answers.append(how_to_get_measures(words))
    answers.sort(key=lambda answer: -answer.urgency)
    by_topic = {topic: [each for each in answers if each.topic is topic] for topic in Topic}
    return {topic: found for topic, found in by_topic.items() if found}

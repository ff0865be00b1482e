from epicore.report.briefing import plain_answers as plain_answers  # to be removed

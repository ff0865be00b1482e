from epicore.report.briefing.caveats import likely_markets as likely_markets  # to be removed

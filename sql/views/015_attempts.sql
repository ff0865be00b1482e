-- One row is a run that was started, whether or not it finished. One that found nothing changed is
-- left out, and one that did not finish appears once a later run has been published.
CREATE OR REPLACE VIEW attempts AS
WITH published AS (
    SELECT run_id, started_at AS started FROM all_runs.runs WHERE run_id <= all_runs.latest_run_id()
), unfinished AS (
    SELECT * EXCLUDE (run_id) FROM all_runs.unfinished_attempts WHERE run_id <= all_runs.latest_run_id()
)
SELECT started, coalesce(status, 'finished') AS status, failure AS reason, error, run_id
FROM published
FULL JOIN unfinished USING (started)
ORDER BY started;

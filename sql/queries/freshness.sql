-- The one row has the time of the newest contact, and when a run first read the present records.
-- A date in that run's future is a plan or a slip, which must not keep old records looking fresh.
-- A day is allowed for the records' time zone.
WITH unchanged AS (
    SELECT min(started_at) AS first_read
    FROM all_runs.runs
    WHERE run_id > (SELECT coalesce(max(run_id), 0) FROM all_runs.runs WHERE graph_id <> all_runs.latest_graph_id())
)
SELECT
    (SELECT max(time) FROM main.contacts, unchanged WHERE time <= first_read + INTERVAL 1 DAY) AS newest,
    step_seconds,
    time_zone,
    first_read
FROM main.latest_run, unchanged;

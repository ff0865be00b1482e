-- Adds the run's row of record_changes, if the run before it read its records in the same way.
-- Both runs know the records outside their windows too, so a window that moves corrects nothing.
INSERT INTO all_runs.record_changes BY NAME
WITH old AS (
    FROM all_runs.known_records WHERE run_id = $run - 1 AND basis = $basis
),
changes AS (
    SELECT
        CASE
            WHEN old.identity IS NULL THEN 'added'
            WHEN new.identity IS NULL AND old.moment BETWEEN $first AND $last THEN 'withdrawn'
            WHEN new.identity IS NULL THEN 'left'
            WHEN new.content <> old.content THEN 'corrected'
            WHEN NOT new.counted THEN 'left'
            WHEN NOT old.counted THEN 'entered'
        END AS change,
        least(CASE WHEN old.counted THEN old.moment END, CASE WHEN new.counted THEN new.moment END) AS moment
    FROM old
    FULL JOIN new_records AS new ON new.identity = old.identity
    WHERE old.counted OR new.counted
),
counts AS (
    SELECT
        count(*) FILTER (change = 'added') AS added,
        count(*) FILTER (change = 'corrected') AS corrected,
        count(*) FILTER (change = 'withdrawn') AS withdrawn,
        count(*) FILTER (change = 'entered') AS entered_period,
        count(*) FILTER (change = 'left') AS left_period,
        floor(
            (min(moment) FILTER (change IN ('corrected', 'withdrawn')) - $start) / $step + 1e-7
        )::BIGINT AS earliest_step
    FROM changes
)
SELECT
    run_id,
    run_id - 1 AS previous_run_id,
    counts.*,
    all_runs.time_at(earliest_step, start_time, step_seconds) AS earliest_time,
    period - 1 - earliest_step AS steps_back
FROM counts, main.runs
WHERE run_id = $run AND EXISTS (FROM old);

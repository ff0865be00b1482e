-- One row is a role of input files, with the rows that a run used and those of the last run before
-- it that can be trusted. That is one without a doubt of these kinds, or the one that is accepted.
WITH used AS (
    SELECT run_id, role, sum(rows_used)::BIGINT AS rows, sum(rows_read)::BIGINT AS rows_read
    FROM all_runs.input_files
    WHERE role IN ('contacts', 'nodes')
    GROUP BY ALL
),
trusted AS (
    SELECT max(run_id) AS run_id
    FROM all_runs.runs
    WHERE run_id < $run AND (
        run_id = $accepted::BIGINT
        OR run_id NOT IN (SELECT run_id FROM all_runs.doubts WHERE list_contains($kinds, kind))
    )
)
SELECT
    role, before.run_id AS earlier, before.rows AS before, now.rows AS now,
    before.rows_read AS read_before, now.rows_read AS read_now
FROM used AS before
JOIN trusted USING (run_id)
JOIN used AS now USING (role)
WHERE now.run_id = $run AND before.rows > 0
ORDER BY role;

-- One row is an input file of a run or of the run before it, with what became of it.
WITH now AS (
    SELECT file, sha256, rows_used FROM all_runs.input_files WHERE run_id = $run_id
),
before AS (
    SELECT file, sha256 FROM all_runs.input_files
    WHERE run_id = (SELECT max(run_id) FROM all_runs.runs WHERE run_id < $run_id)
)
SELECT DISTINCT
    file,
    CASE
        WHEN before.sha256 IS NULL THEN 'new'
        WHEN now.sha256 IS NULL THEN 'removed'
        WHEN now.sha256 <> before.sha256 THEN 'changed'
        ELSE 'same'
    END AS state,
    now.rows_used,
    left(now.sha256, 12) AS sha256
FROM now
FULL JOIN before USING (file)
ORDER BY file;

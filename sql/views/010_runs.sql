-- One row is a run, with what is needed to repeat it.
CREATE OR REPLACE VIEW runs AS
WITH inputs AS (
    SELECT run_id, to_json(map(list(file ORDER BY file), list(sha256 ORDER BY file))) AS input_hashes
    FROM (SELECT DISTINCT run_id, file, sha256 FROM all_runs.input_files)
    GROUP BY run_id
)
SELECT
    r.* EXCLUDE (reading, weight_counts),
    inputs.input_hashes,
    g.* EXCLUDE (graph_id, fingerprint),
    r.reading,
    r.weight_counts
FROM all_runs.runs AS r
LEFT JOIN inputs USING (run_id)
LEFT JOIN all_runs.graphs AS g USING (graph_id)
ORDER BY run_id;

-- The one row is the latest finished run, which the other views show.
CREATE OR REPLACE VIEW latest_run AS
SELECT * FROM main.runs WHERE status = 'finished' ORDER BY run_id DESC LIMIT 1;

-- Views that need only its numbers ask these, since planning the view runs takes longer than most queries.
CREATE OR REPLACE MACRO all_runs.latest_run_id() AS
(SELECT max(run_id) FROM all_runs.runs WHERE status = 'finished');

CREATE OR REPLACE MACRO all_runs.latest_graph_id() AS
(SELECT graph_id FROM all_runs.runs WHERE run_id = all_runs.latest_run_id());

CREATE OR REPLACE MACRO all_runs.time_at(step, origin, seconds) AS
origin + to_microseconds((step * seconds * 1e6)::BIGINT);

-- The latest run's rows of a table that has a step, with the time of that step.
CREATE OR REPLACE MACRO all_runs.dated_rows(results) AS TABLE
SELECT t.* EXCLUDE (run_id), all_runs.time_at(t.step, r.start_time, r.step_seconds) AS time
FROM query_table(results) AS t
JOIN main.latest_run AS r USING (run_id);

-- The one row has a run's graph and clock. It is an error if there is no such run, or if it was pruned.
CREATE OR REPLACE MACRO all_runs.graph_of_run(run) AS TABLE
SELECT
    CASE
        WHEN r.run_id IS NULL THEN error(concat('There is no run ', coalesce(run::VARCHAR, 'NULL'), '. The view runs lists them.'))
        WHEN p.run_id IS NOT NULL THEN error(concat('Run ', run, ' has been pruned, and its contacts are gone.'))
        ELSE r.graph_id
    END AS graph_id,
    g.directed, g.start_time, g.step_seconds, g.start_value, g.step_value, s.first_tick
FROM (SELECT run::DOUBLE AS wanted)
LEFT JOIN all_runs.runs AS r ON r.run_id = wanted
LEFT JOIN all_runs.pruned_runs AS p ON p.run_id = wanted
LEFT JOIN all_runs.graphs AS g ON g.graph_id = r.graph_id
LEFT JOIN all_runs.stored_graphs AS s ON s.graph_id = r.graph_id;

-- The one row says how many steps later the second run begins, and why that cannot be said, if so.
CREATE OR REPLACE MACRO all_runs.clocks_of(run_before, run_after) AS TABLE
SELECT
    a,
    b,
    coalesce(
        (epoch(b.start_time) - epoch(a.start_time)) / a.step_seconds,
        (coalesce(b.start_value, 0) - coalesce(a.start_value, 0)) / coalesce(a.step_value, 1)
    ) AS shift,
    CASE
        WHEN a.directed <> b.directed THEN 'one is directed and the other is not'
        WHEN (a.start_time IS NULL) <> (b.start_time IS NULL) THEN 'one has dates and the other numeric time'
        WHEN a.step_value IS DISTINCT FROM b.step_value OR a.step_seconds <> b.step_seconds
            THEN 'their steps differ in length'
        WHEN abs(shift - round(shift)) > 1e-5
            THEN 'their steps begin at different moments. Set start under [contacts] to keep steps in place'
    END AS obstacle
FROM all_runs.graph_of_run(run_before) AS a, all_runs.graph_of_run(run_after) AS b;

-- One row is a contact whose weight differs between two runs, and is 0 where a run lacks it. An
-- undirected contact is one row. It has a time if there are dates, and else the file's own number
-- as time_value. Runs that are unknown or pruned, or whose steps do not match, are an error.
CREATE OR REPLACE MACRO changed_contacts(run_before, run_after) AS TABLE
WITH pair AS MATERIALIZED (
    SELECT a, b, CASE
        WHEN obstacle IS NULL THEN round(shift)::BIGINT
        ELSE error(concat('The contacts of runs ', run_before, ' and ', run_after, ' cannot be compared: ', obstacle, '.'))
    END AS steps_later
    FROM all_runs.clocks_of(run_before, run_after)
), sides AS (
    SELECT false AS is_after, a.graph_id, a.first_tick, -steps_later AS moved FROM pair
    UNION ALL
    SELECT true, b.graph_id, b.first_tick, 0 FROM pair
), sets AS (
    -- A row that both graphs hold for one time is the same in both, and need not be looked at.
    SELECT graph_set, is_after, moved - first_tick AS moved
    FROM sides JOIN all_runs.graph_sets USING (graph_id)
    QUALIFY count(*) OVER (PARTITION BY graph_set, sides.moved - first_tick) = 1
), names AS (
    SELECT DISTINCT node_id, node FROM all_runs.kept_nodes()
), candidates AS (
    SELECT is_after, tick + moved AS step, s.node AS source, t.node AS target, weight
    FROM all_runs.kept_contacts()
    JOIN sets USING (graph_set)
    JOIN names AS s ON s.node_id = source_id
    JOIN names AS t ON t.node_id = target_id
    UNION ALL
    -- The graphs that share no rows, as those of formats before 14 do until the next run.
    SELECT is_after, c.step + moved, s.node, t.node, c.weight
    FROM sides
    JOIN all_runs.whole_contacts AS c USING (graph_id)
    JOIN all_runs.whole_edges AS e USING (graph_id, edge_index)
    JOIN all_runs.whole_nodes AS s ON s.graph_id = e.graph_id AND s.node_index = e.source_index
    JOIN all_runs.whole_nodes AS t ON t.graph_id = e.graph_id AND t.node_index = e.target_index
    WHERE first_tick IS NULL
), weighed AS (
    SELECT
        step, source, target,
        coalesce(max(weight) FILTER (NOT is_after), 0) AS weight_before,
        coalesce(max(weight) FILTER (is_after), 0) AS weight_after
    FROM candidates
    GROUP BY step, source, target
)
SELECT
    all_runs.time_at(step, b.start_time, b.step_seconds) AS time,
    b.start_value + step * b.step_value AS time_value,
    source, target, weight_before, weight_after
FROM weighed, pair
WHERE weight_before <> weight_after AND (b.directed OR source <= target)
ORDER BY step, source, target;

-- The step that holds a bound, which is text: a step, a time, or a date at the time of day given.
CREATE OR REPLACE MACRO all_runs.step_at(bound, time_of_day, origin, seconds) AS
CASE
    WHEN regexp_full_match(bound, '-?[0-9]{1,18}') THEN try_cast(bound AS BIGINT)
    WHEN regexp_full_match(bound, '\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?') THEN floor(
        (
            epoch_us(try_cast(
                CASE WHEN length(bound) = 10 THEN bound || ' ' || time_of_day ELSE bound END
                AS TIMESTAMP
            )) - epoch_us(origin)
        ) / round(seconds * 1e6)
    )::BIGINT
END;

-- As step_at, but eight digits such as 20191101 are a date, unless only the step of that number
-- would lie in the records.
CREATE OR REPLACE MACRO all_runs.bound_at(bound, time_of_day, origin, seconds, period) AS
coalesce(
    list_filter(
        [CASE WHEN regexp_full_match(bound, '[0-9]{8}') THEN all_runs.step_at(
            concat_ws('-', bound[1:4], bound[5:6], bound[7:8]), time_of_day, origin, seconds
        ) END],
        lambda dated: dated BETWEEN 0 AND period - 1 OR try_cast(bound AS BIGINT) >= period
    )[1],
    all_runs.step_at(bound, time_of_day, origin, seconds)
);

-- Round k of the search holds the nodes that k moves reach sooner than fewer moves do. Tracing
-- backward is the same search with the moves and the sign of time reversed.
CREATE OR REPLACE MACRO all_runs.trace_of(holding, opening, closing, chained, ahead) AS TABLE
WITH RECURSIVE asked AS (
    SELECT
        holding::VARCHAR AS root,
        all_runs.bound_at(opening::VARCHAR, '00:00:00', start_time, step_seconds, period) AS low,
        all_runs.bound_at(closing::VARCHAR, '23:59:59.999999', start_time, step_seconds, period)
            AS high,
        period,
        start_time,
        step_seconds
    FROM (SELECT 1) LEFT JOIN main.latest_run ON true
), links AS MATERIALIZED (
    SELECT
        CASE WHEN ahead THEN c.source ELSE c.target END AS tail,
        CASE WHEN ahead THEN c.target ELSE c.source END AS head,
        CASE WHEN ahead THEN c.step ELSE -c.step END AS tick
    FROM main.contacts AS c
    WHERE c.step BETWEEN (SELECT low FROM asked) AND (SELECT high FROM asked)
), checked AS (
    SELECT CASE
        WHEN period IS NULL THEN error('The database holds no run.')
        WHEN root IS NULL OR root NOT IN (SELECT node FROM main.nodes)
            THEN error(concat('No contact involves a holding named ''', root, '''.'))
        WHEN chained IS NULL THEN error('same_day must be true or false.')
        WHEN (low IS NULL OR high IS NULL) AND start_time IS NULL
            THEN error('Time is numeric, so give the window as whole steps from 0.')
        WHEN low IS NULL OR high IS NULL
            THEN error('Give the window as dates such as ''2024-01-31'', or as whole steps.')
        WHEN high < low THEN error('The window ends before it starts.')
        WHEN NOT EXISTS (SELECT 1 FROM links) THEN error(concat(
            'The window holds no contact. The records cover steps 0 to ', period - 1,
            ', from ' || start_time::VARCHAR, '.'
        ))
        ELSE root
    END AS root
    FROM asked
), rounds(node, depth, arrival, stops, ticks) USING KEY (node, depth) AS (
    SELECT root, 0, -2147483648::BIGINT, [root], []::INTEGER[] FROM checked
    UNION ALL
    SELECT
        links.head,
        front.depth + 1,
        links.tick,
        list_append(front.stops, links.head),
        list_append(front.ticks, links.tick)
    FROM rounds AS front
    JOIN links ON links.tail = front.node
    LEFT JOIN (SELECT node, min(arrival) AS arrival FROM recurring.rounds GROUP BY node) AS known
        ON known.node = links.head
    WHERE links.tick >= front.arrival + CASE WHEN chained THEN 0 ELSE 1 END
        AND (known.arrival IS NULL OR links.tick < known.arrival)
    QUALIFY row_number() OVER (PARTITION BY links.head ORDER BY links.tick, links.tail) = 1
), shortest AS (
    SELECT node, depth, stops, ticks, min(arrival) OVER (PARTITION BY node) AS soonest
    FROM rounds
    QUALIFY depth = min(depth) OVER (PARTITION BY node) AND depth > 0
), found AS (
    SELECT
        node,
        depth AS moves,
        stops[-2] AS via,
        abs(soonest)::INTEGER AS step,
        CASE WHEN ahead THEN stops ELSE list_reverse(stops) END AS path,
        list_sort(list_transform(ticks, lambda tick: abs(tick))) AS path_steps,
        stops[1] AS root
    FROM shortest
)
SELECT
    found.root,
    CASE WHEN ahead THEN 'forward' ELSE 'backward' END AS direction,
    node,
    moves,
    via,
    step,
    all_runs.time_at(step, start_time, step_seconds) AS time,
    path,
    path_steps,
    CASE WHEN start_time IS NOT NULL THEN list_transform(
        path_steps, lambda taken: all_runs.time_at(taken, start_time, step_seconds)
    ) END AS path_times
FROM found LEFT JOIN asked ON true
ORDER BY moves, node;

-- One row is a holding that the given one could have infected between two dates or steps, with
-- the earliest arrival and a path of fewest moves.
CREATE OR REPLACE MACRO trace_forward(holding, "first", "last", same_day := true) AS TABLE
SELECT * FROM all_runs.trace_of(holding, "first", "last", same_day, true);

-- One row is a holding that could have infected the given one between two dates or steps, with
-- the latest departure and a path of fewest moves.
CREATE OR REPLACE MACRO trace_backward(holding, "first", "last", same_day := true) AS TABLE
SELECT * FROM all_runs.trace_of(holding, "first", "last", same_day, false);

-- One row is a window that contact_chains and traces cover.
CREATE OR REPLACE VIEW tracing_window AS
SELECT
    w.* EXCLUDE (run_id),
    all_runs.time_at(w.first_step, r.start_time, r.step_seconds) AS first_time,
    all_runs.time_at(w.last_step, r.start_time, r.step_seconds) AS last_time
FROM all_runs.tracing_window AS w
JOIN main.latest_run AS r USING (run_id);

-- One row is a holding that a traced holding could have infected, or been infected by.
CREATE OR REPLACE VIEW traces AS FROM all_runs.dated_rows('all_runs.traces');

-- Statistics of the whole network. Each view shows the latest run, and all_runs.<view>_of(graph)
-- gives the same for the graph_id of any run.
--
-- An undirected network stores each contact in both directions, but here it counts once. A node's
-- in, out and total values are then equal, and its net flux is 0.
--
-- DuckDB 1.5 cannot read a stored if(), so views use CASE.

-- A sum without the last digits, which depend on the order of its terms.
CREATE OR REPLACE MACRO all_runs.settled(amount) AS
CASE WHEN amount = floor(amount) THEN amount ELSE printf('%.12g', amount)::DOUBLE END;

CREATE OR REPLACE MACRO all_runs.is_directed(graph) AS
(SELECT directed FROM all_runs.graphs WHERE graph_id = graph);

-- One row is a direction and an amount in the table that is named, with the rows that have it and
-- the share that reach it.
CREATE OR REPLACE MACRO all_runs.distribution(amounts) AS TABLE
SELECT
    direction,
    amount,
    count(*) AS cases,
    sum(count(*)) OVER (PARTITION BY direction ORDER BY amount DESC)
        / sum(count(*)) OVER (PARTITION BY direction) AS share_at_least
FROM query_table(amounts)
GROUP BY direction, amount
ORDER BY direction, amount;

-- One row is a contact with the indices of its ends, in both directions if undirected.
CREATE OR REPLACE MACRO all_runs.contact_ends_of(graph, latest := false) AS TABLE
SELECT c.step, e.source_index, e.target_index, c.weight
FROM all_runs.contacts_of(graph, latest := latest) AS c
JOIN all_runs.edges_of(graph, latest := latest) AS e USING (edge_index);

CREATE OR REPLACE MACRO all_runs.node_statistics_of(graph, latest := false) AS TABLE
WITH incoming AS (
    SELECT target_index AS node_index, count(*) AS degree, sum(weight) AS strength
    FROM all_runs.edges_of(graph, latest := latest) GROUP BY target_index
), outgoing AS (
    SELECT source_index AS node_index, count(*) AS degree, sum(weight) AS strength
    FROM all_runs.edges_of(graph, latest := latest) GROUP BY source_index
), sides AS (
    SELECT
        n.node,
        n.region,
        n.type,
        all_runs.is_directed(graph) AS directed,
        coalesce(incoming.degree, 0) AS in_degree,
        coalesce(outgoing.degree, 0) AS out_degree,
        coalesce(incoming.strength, 0) AS received,
        coalesce(outgoing.strength, 0) AS sent
    FROM all_runs.nodes_of(graph, latest := latest) AS n
    LEFT JOIN incoming USING (node_index)
    LEFT JOIN outgoing USING (node_index)
)
SELECT
    node,
    region,
    type,
    in_degree,
    out_degree,
    CASE WHEN directed THEN in_degree + out_degree ELSE out_degree END AS total_degree,
    all_runs.settled(CASE WHEN directed THEN received ELSE sent END) AS in_strength,
    all_runs.settled(sent) AS out_strength,
    all_runs.settled(CASE WHEN directed THEN received + sent ELSE sent END) AS total_strength,
    in_strength - out_strength AS net_flux
FROM sides;

-- One row is a node, with its edges (degree), their weight (strength), and in minus out (net flux).
CREATE OR REPLACE VIEW node_statistics AS
SELECT * FROM all_runs.node_statistics_of(all_runs.latest_graph_id(), latest := true);

CREATE OR REPLACE MACRO all_runs.degree_distribution_of(graph, latest := false) AS TABLE
WITH degrees AS (
    SELECT unnest(['in', 'out', 'total']) AS direction, unnest([in_degree, out_degree, total_degree]) AS amount
    FROM all_runs.node_statistics_of(graph, latest := latest)
)
SELECT * RENAME (amount AS degree, cases AS nodes) FROM all_runs.distribution('degrees');

-- One row is a direction (in, out, total) and a degree, with the share of nodes that reach it.
CREATE OR REPLACE VIEW degree_distribution AS
SELECT * FROM all_runs.degree_distribution_of(all_runs.latest_graph_id(), latest := true);

CREATE OR REPLACE MACRO all_runs.strength_distribution_of(graph, latest := false) AS TABLE
WITH strengths AS (
    SELECT unnest(['in', 'out', 'total']) AS direction, unnest([in_strength, out_strength, total_strength]) AS amount
    FROM all_runs.node_statistics_of(graph, latest := latest)
)
SELECT * RENAME (amount AS strength, cases AS nodes) FROM all_runs.distribution('strengths');

-- One row is a direction (in, out, total) and a strength, with the share of nodes that reach it.
CREATE OR REPLACE VIEW strength_distribution AS
SELECT * FROM all_runs.strength_distribution_of(all_runs.latest_graph_id(), latest := true);

CREATE OR REPLACE MACRO all_runs.weight_distribution_of(graph, latest := false) AS TABLE
WITH weights AS (
    SELECT 'total' AS direction, all_runs.settled(weight) AS amount
    FROM all_runs.edges_of(graph, latest := latest)
    WHERE all_runs.is_directed(graph) OR source_index < target_index
)
SELECT amount AS weight, cases AS edges, share_at_least FROM all_runs.distribution('weights');

-- One row is an edge's weight over the whole period, with the share of edges that reach it.
CREATE OR REPLACE VIEW weight_distribution AS
SELECT * FROM all_runs.weight_distribution_of(all_runs.latest_graph_id(), latest := true);

CREATE OR REPLACE MACRO all_runs.activity_of(graph, latest := false) AS TABLE
WITH steps AS (
    SELECT s.step::INTEGER AS step, g.start_time, g.step_seconds, CASE WHEN g.directed THEN 1 ELSE 2 END AS copies
    FROM (SELECT * FROM all_runs.graphs WHERE graph_id = graph) AS g, range(g.period) AS s(step)
), traffic AS (
    SELECT
        step,
        list_unique(list(source_index) || list(target_index))::BIGINT AS nodes,
        count(*) AS contacts,
        sum(weight) AS weight
    FROM all_runs.contact_ends_of(graph, latest := latest)
    GROUP BY step
)
SELECT
    step,
    all_runs.time_at(step, start_time, step_seconds) AS time,
    coalesce(traffic.nodes, 0) AS active_nodes,
    coalesce(traffic.contacts, 0) // copies AS contacts,
    coalesce(traffic.weight, 0) / copies AS weight
FROM steps
LEFT JOIN traffic USING (step)
ORDER BY step;

-- One row is a step of the period, silent or not.
CREATE OR REPLACE VIEW activity AS
SELECT * FROM all_runs.activity_of(all_runs.latest_graph_id(), latest := true);

CREATE OR REPLACE MACRO all_runs.inter_event_times_of(graph, latest := false) AS TABLE
WITH events AS (
    SELECT unnest([source_index, target_index]) AS node_index, step
    FROM all_runs.contact_ends_of(graph, latest := latest)
), gaps AS (
    SELECT 'total' AS direction, step - lag(step) OVER (PARTITION BY node_index ORDER BY step) AS amount
    FROM events
    QUALIFY amount > 0
)
SELECT amount AS gap, cases AS occurrences, share_at_least FROM all_runs.distribution('gaps');

-- One row is a gap, in steps, between successive active steps of a node within the period.
CREATE OR REPLACE VIEW inter_event_times AS
SELECT * FROM all_runs.inter_event_times_of(all_runs.latest_graph_id(), latest := true);

CREATE OR REPLACE MACRO all_runs.region_trade_of(graph, latest := false) AS TABLE
WITH located AS (
    SELECT node_index, region FROM all_runs.nodes_of(graph, latest := latest)
)
SELECT
    s.region AS source_region,
    t.region AS target_region,
    count(*) AS edges,
    sum(e.contacts)::BIGINT AS contacts,
    sum(e.weight) AS weight
FROM all_runs.edges_of(graph, latest := latest) AS e
JOIN located AS s ON s.node_index = e.source_index
JOIN located AS t ON t.node_index = e.target_index
WHERE all_runs.is_directed(graph)
    OR e.source_index < e.target_index
    OR s.region IS DISTINCT FROM t.region
GROUP BY s.region, t.region
ORDER BY s.region, t.region;

-- One row is an ordered pair of regions that trade, NULL standing for nodes without a region.
-- Undirected trade between two regions is listed in both orders.
CREATE OR REPLACE VIEW region_trade AS
SELECT * FROM all_runs.region_trade_of(all_runs.latest_graph_id(), latest := true);

CREATE OR REPLACE MACRO all_runs.region_trade_shares_of(graph, latest := false) AS TABLE
WITH sides AS (
    SELECT
        unnest([source_region, target_region]) AS region,
        unnest([true, false]) AS sends,
        source_region IS DISTINCT FROM target_region AS crosses,
        weight
    FROM all_runs.region_trade_of(graph, latest := latest)
), volumes AS (
    SELECT
        region,
        sum(CASE WHEN sends AND NOT crosses THEN weight ELSE 0 END) AS "within",
        sum(CASE WHEN crosses AND NOT sends THEN weight ELSE 0 END) AS incoming,
        sum(CASE WHEN crosses AND sends THEN weight ELSE 0 END) AS outgoing
    FROM sides
    WHERE region IS NOT NULL
    GROUP BY region
), totals AS (
    SELECT *, "within" + incoming + CASE WHEN all_runs.is_directed(graph) THEN outgoing ELSE 0 END AS total
    FROM volumes
)
SELECT
    * EXCLUDE (total),
    "within" / total AS within_share,
    incoming / total AS incoming_share,
    outgoing / total AS outgoing_share,
    "within" / nullif("within" + incoming, 0) AS local_supply_share
FROM totals
ORDER BY region;

-- One row is a region, with the weight traded within, into and out of it, each also as a share of
-- all trade that touches it. local_supply_share is the part of what it receives that is its own.
-- If undirected, incoming and outgoing are the same contacts, and count once in the total.
CREATE OR REPLACE VIEW region_trade_shares AS
SELECT * FROM all_runs.region_trade_shares_of(all_runs.latest_graph_id(), latest := true);

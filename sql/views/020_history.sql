-- Every run's graph and input rows, put together from what is kept once.
--
-- The latest graph lies whole in whole_nodes, whole_edges and whole_contacts, so that queries on
-- it pay nothing for the history. Nodes and contacts that it lacks lie in earlier_nodes and
-- earlier_contacts. Each row of either kind has a graph_set, which lists the graphs that hold it.
-- Indices and steps differ from graph to graph, so rows are matched by node_id and tick instead.

CREATE OR REPLACE MACRO all_runs.kept_nodes() AS TABLE
SELECT graph_set, node_id, node, region, type, x, y, mu, NULL::BIGINT AS earlier_row
FROM all_runs.whole_nodes
WHERE graph_set IS NOT NULL
UNION ALL
SELECT *, rowid FROM all_runs.earlier_nodes;

CREATE OR REPLACE MACRO all_runs.kept_contacts() AS TABLE
WITH ends AS (
    SELECT e.graph_id, e.edge_index, s.node_id AS source_id, t.node_id AS target_id
    FROM all_runs.whole_edges AS e
    JOIN all_runs.whole_nodes AS s ON s.graph_id = e.graph_id AND s.node_index = e.source_index
    JOIN all_runs.whole_nodes AS t ON t.graph_id = e.graph_id AND t.node_index = e.target_index
    WHERE s.graph_set IS NOT NULL AND t.graph_set IS NOT NULL
)
SELECT c.graph_set, g.first_tick + c.step AS tick, source_id, target_id, c.weight, NULL::BIGINT AS earlier_row
FROM all_runs.whole_contacts AS c
JOIN all_runs.stored_graphs AS g USING (graph_id)
JOIN ends USING (graph_id, edge_index)
WHERE c.graph_set IS NOT NULL
UNION ALL
SELECT *, rowid FROM all_runs.earlier_contacts;

-- One row is a set that holds a graph which is not stored whole, among the graphs from low to high.
CREATE OR REPLACE MACRO all_runs.rebuilt_sets(low, high) AS TABLE
SELECT graph_id, graph_set, first_tick
FROM all_runs.graph_sets
JOIN all_runs.stored_graphs USING (graph_id)
WHERE NOT is_whole AND graph_id >= low AND graph_id <= high;

CREATE OR REPLACE MACRO all_runs.rebuilt_nodes(low, high) AS TABLE
SELECT
    graph_id,
    (row_number() OVER (PARTITION BY graph_id ORDER BY node) - 1)::INTEGER AS node_index,
    node, region, type, x, y, mu, node_id
FROM all_runs.kept_nodes()
JOIN all_runs.rebuilt_sets(low, high) USING (graph_set);

CREATE OR REPLACE MACRO all_runs.rebuilt_contacts(low, high) AS TABLE
SELECT
    g.graph_id,
    (c.tick - g.first_tick)::INTEGER AS step,
    s.node_index AS source_index,
    t.node_index AS target_index,
    c.weight
FROM all_runs.kept_contacts() AS c
JOIN all_runs.rebuilt_sets(low, high) AS g USING (graph_set)
JOIN all_runs.rebuilt_nodes(low, high) AS s ON s.graph_id = g.graph_id AND s.node_id = c.source_id
JOIN all_runs.rebuilt_nodes(low, high) AS t ON t.graph_id = g.graph_id AND t.node_id = c.target_id;

CREATE OR REPLACE MACRO all_runs.nodes_between(low, high) AS TABLE
SELECT * EXCLUDE (node_id, graph_set) FROM all_runs.whole_nodes WHERE graph_id >= low AND graph_id <= high
UNION ALL
SELECT * EXCLUDE (node_id) FROM all_runs.rebuilt_nodes(low, high);

-- An edge's weight is added up in the order of time, which gives the digits that the run had.
CREATE OR REPLACE MACRO all_runs.edges_between(low, high) AS TABLE
SELECT * FROM all_runs.whole_edges WHERE graph_id >= low AND graph_id <= high
UNION ALL
SELECT
    graph_id,
    (row_number() OVER (PARTITION BY graph_id ORDER BY source_index, target_index) - 1)::INTEGER,
    source_index,
    target_index,
    count(*)::INTEGER,
    list_reduce(list(weight ORDER BY step), lambda total, next: total + next)
FROM all_runs.rebuilt_contacts(low, high)
GROUP BY graph_id, source_index, target_index;

CREATE OR REPLACE MACRO all_runs.contacts_between(low, high) AS TABLE
SELECT * EXCLUDE (graph_set) FROM all_runs.whole_contacts WHERE graph_id >= low AND graph_id <= high
UNION ALL
SELECT
    graph_id,
    step,
    (dense_rank() OVER (PARTITION BY graph_id ORDER BY source_index, target_index) - 1)::INTEGER,
    weight
FROM all_runs.rebuilt_contacts(low, high);

CREATE OR REPLACE VIEW all_runs.nodes AS FROM all_runs.nodes_between(0, 2147483647);
CREATE OR REPLACE VIEW all_runs.edges AS FROM all_runs.edges_between(0, 2147483647);
CREATE OR REPLACE VIEW all_runs.contacts AS FROM all_runs.contacts_between(0, 2147483647);

-- No row, or an error if the graph has been pruned.
CREATE OR REPLACE MACRO all_runs.unless_pruned(graph) AS TABLE
SELECT graph_id
FROM all_runs.runs
LEFT JOIN all_runs.pruned_runs USING (run_id)
WHERE graph_id = graph
GROUP BY graph_id
HAVING CASE WHEN count(pruned_at) = count(*) THEN error(concat('Graph ', graph_id, ' has been pruned.')) END;

-- The rows of one graph. Unlike a filter on the views above, these put no other graph together if
-- a subquery gives its number. `latest` promises that it lies whole, which saves planning for more.
CREATE OR REPLACE MACRO all_runs.nodes_of(graph, latest := false) AS TABLE
WITH any_graph AS (
    FROM all_runs.nodes_between(graph, graph) UNION ALL BY NAME FROM all_runs.unless_pruned(graph)
), latest_graph AS (
    SELECT * EXCLUDE (node_id, graph_set) FROM all_runs.whole_nodes WHERE graph_id = graph
)
FROM query_table(CASE WHEN latest THEN 'latest_graph' ELSE 'any_graph' END);

CREATE OR REPLACE MACRO all_runs.edges_of(graph, latest := false) AS TABLE
WITH any_graph AS (
    FROM all_runs.edges_between(graph, graph) UNION ALL BY NAME FROM all_runs.unless_pruned(graph)
), latest_graph AS (
    SELECT * FROM all_runs.whole_edges WHERE graph_id = graph
)
FROM query_table(CASE WHEN latest THEN 'latest_graph' ELSE 'any_graph' END);

CREATE OR REPLACE MACRO all_runs.contacts_of(graph, latest := false) AS TABLE
WITH any_graph AS (
    FROM all_runs.contacts_between(graph, graph) UNION ALL BY NAME FROM all_runs.unless_pruned(graph)
), latest_graph AS (
    SELECT * EXCLUDE (graph_set) FROM all_runs.whole_contacts WHERE graph_id = graph
)
FROM query_table(CASE WHEN latest THEN 'latest_graph' ELSE 'any_graph' END);

-- No row, or an error if a run that is asked for has kept only a checksum of this result.
CREATE OR REPLACE MACRO all_runs.unless_gone(result) AS TABLE
SELECT run_id
FROM all_runs.checksums
WHERE view_name = result
GROUP BY run_id, view_name
HAVING CASE WHEN count(*) > 0 THEN error(concat(
    'Run ', run_id, ' has kept only a checksum of ', view_name, ', so those rows are gone. `epicore replay ', run_id,
    ' --output whole.duckdb` makes them again, in a copy of the database.'
)) END;

CREATE OR REPLACE VIEW all_runs.outbreak_sizes AS
FROM all_runs.whole_outbreak_sizes UNION ALL BY NAME FROM all_runs.unless_gone('outbreak_sizes');

CREATE OR REPLACE VIEW all_runs.origin_sizes AS
(
    SELECT run_id, disease, markets, beta, node, runs, mean_size, mean_error, cut_at
    FROM all_runs.earlier_origin_sizes
    JOIN (SELECT DISTINCT node_id, node FROM all_runs.kept_nodes()) USING (node_id)
    ORDER BY run_id, place, mean_size DESC, node
)
UNION ALL
SELECT * FROM all_runs.whole_origin_sizes
UNION ALL BY NAME
FROM all_runs.unless_gone('origin_sizes');

CREATE OR REPLACE VIEW all_runs.node_sensitivity AS
(
    SELECT run_id, region, mu, mu_label, model, node, share
    FROM all_runs.earlier_node_sensitivity
    JOIN (SELECT DISTINCT node_id, node FROM all_runs.kept_nodes()) USING (node_id)
    ORDER BY run_id, place, share DESC, node
)
UNION ALL
SELECT * FROM all_runs.whole_node_sensitivity
UNION ALL BY NAME
FROM all_runs.unless_gone('node_sensitivity');

CREATE OR REPLACE VIEW all_runs.rejected_rows AS
SELECT run_id, file, line, reason, text
FROM all_runs.rejected_parts AS p
JOIN all_runs.run_parts USING (part)
ORDER BY run_id, p.rowid;

CREATE OR REPLACE VIEW all_runs.boundaries AS
SELECT run_id, region, geometry
FROM all_runs.boundary_parts AS p
JOIN all_runs.run_parts USING (part)
ORDER BY run_id, p.rowid;

-- One row is an input row that was not used.
CREATE OR REPLACE VIEW rejected_rows AS
SELECT file, line, reason, text
FROM all_runs.rejected_parts
WHERE part IN (SELECT part FROM all_runs.run_parts WHERE run_id = all_runs.latest_run_id())
ORDER BY rowid;

-- One row is a feature of the study's GeoJSON file.
CREATE OR REPLACE VIEW boundaries AS
SELECT region, geometry
FROM all_runs.boundary_parts
WHERE part IN (SELECT part FROM all_runs.run_parts WHERE run_id = all_runs.latest_run_id())
ORDER BY rowid;

-- One row counts the simulated outbreaks of one final size at one point of a sweep.
CREATE OR REPLACE VIEW outbreak_sizes AS
SELECT * EXCLUDE (run_id) FROM all_runs.whole_outbreak_sizes WHERE run_id = all_runs.latest_run_id();

-- One row is the expected size of an outbreak that starts at one holding on a random date.
CREATE OR REPLACE VIEW origin_sizes AS
SELECT * EXCLUDE (run_id) FROM all_runs.whole_origin_sizes WHERE run_id = all_runs.latest_run_id();

-- One row is a holding's share of the risk at a region's threshold.
CREATE OR REPLACE VIEW node_sensitivity AS
SELECT * EXCLUDE (run_id) FROM all_runs.whole_node_sensitivity WHERE run_id = all_runs.latest_run_id();

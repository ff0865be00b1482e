-- One row is a node that has at least one contact.
CREATE OR REPLACE VIEW nodes AS
SELECT node, region, type, x, y, mu
FROM all_runs.whole_nodes
WHERE graph_id = all_runs.latest_graph_id();

-- One row is a directed pair of nodes with at least one contact.
CREATE OR REPLACE VIEW edges AS
SELECT s.node AS source, t.node AS target, e.contacts, e.weight
FROM all_runs.whole_edges AS e
JOIN all_runs.whole_nodes AS s ON s.graph_id = e.graph_id AND s.node_index = e.source_index
JOIN all_runs.whole_nodes AS t ON t.graph_id = e.graph_id AND t.node_index = e.target_index
WHERE e.graph_id = all_runs.latest_graph_id();

-- One row is a directed contact: all records of one step, source and target.
CREATE OR REPLACE VIEW contacts AS
SELECT
    c.step,
    all_runs.time_at(c.step, g.start_time, g.step_seconds) AS time,
    s.node AS source,
    t.node AS target,
    c.weight
FROM all_runs.whole_contacts AS c
JOIN all_runs.graphs AS g ON g.graph_id = c.graph_id
JOIN all_runs.whole_edges AS e ON e.graph_id = c.graph_id AND e.edge_index = c.edge_index
JOIN all_runs.whole_nodes AS s ON s.graph_id = e.graph_id AND s.node_index = e.source_index
JOIN all_runs.whole_nodes AS t ON t.graph_id = e.graph_id AND t.node_index = e.target_index
WHERE c.graph_id = all_runs.latest_graph_id();

-- One row is a pair of edges source→via and via→target that does not turn back.
CREATE OR REPLACE VIEW non_backtracking AS
SELECT incoming.source, incoming.target AS via, outgoing.target
FROM main.edges AS incoming
JOIN main.edges AS outgoing ON outgoing.source = incoming.target
WHERE outgoing.target <> incoming.source;

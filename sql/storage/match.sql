-- Sets a graph (new_nodes, new_edges, new_contacts) beside the rows that are kept already, and
-- empties the tables of the graph that lay whole. A row that is new has the former_set 0.
CREATE TEMP TABLE matched_nodes AS
WITH ids AS (
    SELECT DISTINCT node, node_id FROM all_runs.kept_nodes()
), named AS (
    SELECT n.*, coalesce(
        ids.node_id,
        (SELECT coalesce(max(node_id), -1) FROM ids)
            + row_number() OVER (PARTITION BY ids.node_id IS NULL ORDER BY n.node_index)
    )::INTEGER AS node_id
    FROM new_nodes AS n
    LEFT JOIN ids USING (node)
)
SELECT n.*, coalesce(k.graph_set, 0) AS former_set, k.earlier_row
FROM named AS n
LEFT JOIN all_runs.kept_nodes() AS k
    ON k.node_id = n.node_id
    AND k.region IS NOT DISTINCT FROM n.region
    AND k.type IS NOT DISTINCT FROM n.type
    AND k.x IS NOT DISTINCT FROM n.x
    AND k.y IS NOT DISTINCT FROM n.y
    AND k.mu IS NOT DISTINCT FROM n.mu;

-- A row without a step is one that the whole graph has and the new one lacks.
CREATE TEMP TABLE matched_contacts AS
WITH ends AS (
    SELECT e.edge_index, s.node_id AS source_id, t.node_id AS target_id
    FROM new_edges AS e
    JOIN matched_nodes AS s ON s.node_index = e.source_index
    JOIN matched_nodes AS t ON t.node_index = e.target_index
), fresh AS (
    SELECT *, getvariable('first_tick') + step AS tick FROM new_contacts JOIN ends USING (edge_index)
), kept AS (
    FROM all_runs.kept_contacts()
    WHERE earlier_row IS NULL OR tick BETWEEN getvariable('first_tick') AND getvariable('last_tick')
)
SELECT step, edge_index, tick, source_id, target_id, weight, coalesce(graph_set, 0) AS former_set, earlier_row
FROM fresh
FULL JOIN kept USING (tick, source_id, target_id, weight)
WHERE step IS NOT NULL OR earlier_row IS NULL;

DELETE FROM all_runs.earlier_nodes WHERE rowid IN (SELECT earlier_row FROM matched_nodes);

DELETE FROM all_runs.earlier_contacts
WHERE rowid IN (SELECT earlier_row FROM matched_contacts WHERE earlier_row IS NOT NULL);

INSERT INTO all_runs.earlier_nodes
SELECT graph_set, node_id, node, region, type, x, y, mu
FROM all_runs.whole_nodes AS w
ANTI JOIN matched_nodes AS n ON n.node_id = w.node_id AND n.former_set = w.graph_set AND n.earlier_row IS NULL
WHERE graph_set IS NOT NULL
ORDER BY node;

INSERT INTO all_runs.earlier_contacts
SELECT former_set, tick, source_id, target_id, weight
FROM matched_contacts
WHERE step IS NULL
ORDER BY tick, source_id, target_id;

DELETE FROM all_runs.whole_edges
WHERE graph_id IN (SELECT graph_id FROM all_runs.stored_graphs WHERE first_tick IS NOT NULL);
DELETE FROM all_runs.whole_nodes WHERE graph_set IS NOT NULL;
DELETE FROM all_runs.whole_contacts WHERE graph_set IS NOT NULL;
UPDATE all_runs.stored_graphs SET is_whole = false WHERE first_tick IS NOT NULL;

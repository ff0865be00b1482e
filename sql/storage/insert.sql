-- Stores the graph of match.sql whole. Its rows move from their former sets to ones that also hold it.
CREATE TEMP TABLE successors AS
SELECT
    former_set,
    (SELECT coalesce(max(graph_set), 0) FROM all_runs.graph_sets)
        + row_number() OVER (ORDER BY former_set) AS graph_set
FROM (
    SELECT former_set FROM matched_nodes
    UNION
    SELECT former_set FROM matched_contacts WHERE step IS NOT NULL
);

INSERT INTO all_runs.graph_sets
SELECT s.graph_set, g.graph_id FROM successors AS s JOIN all_runs.graph_sets AS g ON g.graph_set = s.former_set
UNION
SELECT graph_set, getvariable('graph') FROM successors
ORDER BY ALL;

INSERT INTO all_runs.whole_nodes
SELECT getvariable('graph'), node_index, node, region, type, x, y, mu, node_id, graph_set
FROM matched_nodes
JOIN successors USING (former_set)
ORDER BY node_index;

INSERT INTO all_runs.whole_edges BY NAME SELECT getvariable('graph') AS graph_id, * FROM new_edges;

INSERT INTO all_runs.whole_contacts
SELECT getvariable('graph'), step, edge_index, weight, graph_set
FROM matched_contacts
JOIN successors USING (former_set)
WHERE step IS NOT NULL
ORDER BY step, edge_index;

DELETE FROM all_runs.graph_sets
WHERE graph_set NOT IN (
    SELECT graph_set FROM successors
    UNION SELECT graph_set FROM all_runs.earlier_nodes
    UNION SELECT graph_set FROM all_runs.earlier_contacts
);

DROP TABLE successors;
DROP TABLE matched_nodes;
DROP TABLE matched_contacts;

-- One row is one of the nodes with most partners.
SELECT node, type, region, total_degree AS partners, total_strength AS weight
FROM node_statistics
ORDER BY partners DESC, node
LIMIT $most;

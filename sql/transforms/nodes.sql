-- One row is a node, numbered in the order of its identifier, with the code that the reader gave it.
SELECT (row_number() OVER (ORDER BY node) - 1)::INTEGER AS node_index, node, region, type, x, y, mu, code
FROM identifiers
LEFT JOIN node_table USING (node)
ORDER BY node_index;

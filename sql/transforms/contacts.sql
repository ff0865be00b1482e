-- One row is a record on a numbered edge, in the order in which the models read contacts. Rows of
-- one contact are neighbours, in an order that no thread decides, so their sum is always the same.
SELECT r.step, e.edge_index, r.weight
FROM directed_records AS r
JOIN edges AS e USING (pair)
ORDER BY r.step, e.edge_index, r.weight;

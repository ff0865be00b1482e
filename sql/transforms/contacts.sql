-- One row is a contact on a numbered edge, in the order in which the models read them.
SELECT m.step, e.edge_index, m.weight
FROM merged_records AS m
JOIN edges AS e USING (source_index, target_index)
ORDER BY m.step, e.edge_index;

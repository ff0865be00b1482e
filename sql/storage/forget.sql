-- Removes the graphs and parts that only pruned runs have. The latest graph is never among them.
CREATE TEMP TABLE gone AS
SELECT graph_id FROM all_runs.graphs
EXCEPT
SELECT graph_id FROM all_runs.runs ANTI JOIN all_runs.pruned_runs USING (run_id);

DELETE FROM all_runs.stored_graphs WHERE graph_id IN (FROM gone);
DELETE FROM all_runs.graph_sets WHERE graph_id IN (FROM gone);
DELETE FROM all_runs.whole_nodes WHERE graph_id IN (FROM gone);
DELETE FROM all_runs.whole_edges WHERE graph_id IN (FROM gone);
DELETE FROM all_runs.whole_contacts WHERE graph_id IN (FROM gone);
DROP TABLE gone;

DELETE FROM all_runs.earlier_nodes WHERE graph_set NOT IN (SELECT graph_set FROM all_runs.graph_sets);
DELETE FROM all_runs.earlier_contacts WHERE graph_set NOT IN (SELECT graph_set FROM all_runs.graph_sets);
DELETE FROM all_runs.rejected_parts WHERE part NOT IN (SELECT part FROM all_runs.run_parts);
DELETE FROM all_runs.boundary_parts WHERE part NOT IN (SELECT part FROM all_runs.run_parts);

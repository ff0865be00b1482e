-- In a private copy, moves an earlier run's rows to where the views read them. Its graph is there.
UPDATE all_runs.stored_graphs SET is_whole = true
WHERE graph_id = (SELECT graph_id FROM all_runs.runs WHERE run_id = getvariable('shown'));

CREATE TEMP TABLE origins AS FROM all_runs.origin_sizes WHERE run_id = getvariable('shown');
DELETE FROM all_runs.earlier_origin_sizes WHERE run_id = getvariable('shown');
DELETE FROM all_runs.whole_origin_sizes WHERE run_id = getvariable('shown');
INSERT INTO all_runs.whole_origin_sizes FROM origins;

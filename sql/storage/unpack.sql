-- Undoes pack.sql for one run, so that the view of the latest run's rows can show them.
CREATE TEMP TABLE unpacked AS FROM all_runs.{table} WHERE run_id = {run};
DELETE FROM all_runs.earlier_{table} WHERE run_id = {run};
DELETE FROM all_runs.whole_{table} WHERE run_id = {run};
INSERT INTO all_runs.whole_{table} FROM unpacked;
DROP TABLE unpacked;

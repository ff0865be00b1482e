-- A study may trace in several windows.
ALTER TABLE all_runs.tracing_window ADD COLUMN entry INTEGER DEFAULT 1;
ALTER TABLE all_runs.contact_chains ADD COLUMN entry INTEGER DEFAULT 1;
ALTER TABLE all_runs.traces ADD COLUMN entry INTEGER DEFAULT 1;

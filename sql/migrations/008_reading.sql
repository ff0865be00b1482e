-- How the files were read, what is in doubt about that, and what stands in for a missing threshold.
ALTER TABLE all_runs.graphs ADD COLUMN time_zone VARCHAR;

ALTER TABLE all_runs.runs ADD COLUMN reading VARCHAR;
ALTER TABLE all_runs.runs ADD COLUMN weight_counts VARCHAR;

ALTER TABLE all_runs.thresholds ADD COLUMN outlook VARCHAR;
ALTER TABLE all_runs.region_networks ADD COLUMN outlook VARCHAR;

CREATE TABLE all_runs.doubts (
    run_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    other_reading VARCHAR,
    other_beta DOUBLE
);

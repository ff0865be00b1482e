-- The names that regions are shown by.
CREATE TABLE all_runs.region_names (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    region_name VARCHAR NOT NULL
);

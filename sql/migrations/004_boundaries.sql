-- The outlines for the report's map.
CREATE TABLE all_runs.boundaries (
    run_id INTEGER NOT NULL,
    region VARCHAR,
    geometry JSON NOT NULL
);

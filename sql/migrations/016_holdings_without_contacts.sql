-- The holdings of the node table that have no contact. Only those of the latest run are kept.
CREATE TABLE all_runs.idle_nodes (
    graph_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    region VARCHAR,
    type VARCHAR,
    x DOUBLE,
    y DOUBLE,
    mu DOUBLE
);

ALTER TABLE all_runs.infection_risk ADD COLUMN culled BOOLEAN;

-- What a standard stop of an outbreak's forecast covers.
ALTER TABLE all_runs.forecast_scenarios ADD COLUMN stop_steps BIGINT;
ALTER TABLE all_runs.forecast_scenarios ADD COLUMN stop_regions JSON;

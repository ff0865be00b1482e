-- What a run was computed from, beyond its graph and its study. A row is kept once, with the first
-- and the last of the consecutive runs that had it.
CREATE TABLE all_runs.kept_readings (
    first_run INTEGER NOT NULL,
    last_run INTEGER,
    particulars VARCHAR NOT NULL
);

CREATE TABLE all_runs.kept_idle_nodes (
    first_run INTEGER NOT NULL,
    last_run INTEGER,
    node VARCHAR NOT NULL,
    region VARCHAR,
    type VARCHAR,
    x DOUBLE,
    y DOUBLE,
    mu DOUBLE
);

CREATE TABLE all_runs.kept_animal_moves (
    first_run INTEGER NOT NULL,
    last_run INTEGER,
    tick BIGINT NOT NULL,
    animal_hash UBIGINT NOT NULL,
    turn INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    weight DOUBLE NOT NULL
);

CREATE TABLE all_runs.kept_tests (
    first_run INTEGER NOT NULL,
    last_run INTEGER,
    node VARCHAR NOT NULL,
    step BIGINT NOT NULL,
    result VARCHAR NOT NULL,
    test VARCHAR NOT NULL,
    sensitivity DOUBLE,
    specificity DOUBLE,
    samples INTEGER NOT NULL,
    line BIGINT NOT NULL
);

-- Older runs may keep a checksum in place of a large result. A view then says that the rows are gone.
ALTER TABLE all_runs.outbreak_sizes RENAME TO whole_outbreak_sizes;

CREATE TABLE all_runs.checksums (
    run_id INTEGER NOT NULL,
    view_name VARCHAR NOT NULL,
    row_count BIGINT NOT NULL,
    checksum VARCHAR NOT NULL
);

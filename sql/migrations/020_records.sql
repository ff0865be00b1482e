-- The first two tables hold the latest run's rows alone.
CREATE TABLE all_runs.whole_records (
    run_id INTEGER NOT NULL,
    step INTEGER NOT NULL,
    edge_index INTEGER NOT NULL,
    weight DOUBLE NOT NULL,
    movement_id VARCHAR,
    file VARCHAR NOT NULL,
    line BIGINT NOT NULL
);

CREATE TABLE all_runs.known_records (
    run_id INTEGER NOT NULL,
    basis VARCHAR NOT NULL,
    identity UBIGINT NOT NULL,
    content UINTEGER NOT NULL,
    moment DOUBLE NOT NULL,
    counted BOOLEAN NOT NULL
);

CREATE TABLE all_runs.record_changes (
    run_id INTEGER NOT NULL,
    previous_run_id INTEGER NOT NULL,
    added BIGINT NOT NULL,
    corrected BIGINT NOT NULL,
    withdrawn BIGINT NOT NULL,
    entered_period BIGINT NOT NULL,
    left_period BIGINT NOT NULL,
    earliest_step BIGINT,
    earliest_time TIMESTAMP,
    steps_back BIGINT
);

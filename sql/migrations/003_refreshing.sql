-- What a refresh needs to know of earlier runs, and the fuller account of each file.
ALTER TABLE all_runs.runs ADD COLUMN fingerprint VARCHAR;

ALTER TABLE all_runs.input_files ADD COLUMN rows_filtered BIGINT DEFAULT 0;
ALTER TABLE all_runs.input_files ADD COLUMN rows_duplicate BIGINT DEFAULT 0;
ALTER TABLE all_runs.input_files ADD COLUMN copy_of VARCHAR;
ALTER TABLE all_runs.input_files ADD COLUMN first_step BIGINT;
ALTER TABLE all_runs.input_files ADD COLUMN last_step BIGINT;

CREATE TABLE all_runs.data_flags (
    run_id INTEGER NOT NULL,
    file VARCHAR,
    flag VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);

CREATE TABLE all_runs.tasks (
    run_id INTEGER NOT NULL,
    task VARCHAR NOT NULL,
    region VARCHAR,
    title VARCHAR NOT NULL,
    reused BOOLEAN NOT NULL
);

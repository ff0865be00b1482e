-- Attempts that failed, were killed or were stopped. Each enters with the next run that is published.
CREATE TABLE all_runs.unfinished_attempts (
    run_id INTEGER NOT NULL,
    started TIMESTAMP NOT NULL,
    status VARCHAR NOT NULL,
    error VARCHAR,
    failure VARCHAR
);

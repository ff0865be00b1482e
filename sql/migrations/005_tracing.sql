-- Contact tracing.
CREATE TABLE all_runs.tracing_window (
    run_id INTEGER NOT NULL,
    first_step INTEGER NOT NULL,
    last_step INTEGER NOT NULL,
    same_day BOOLEAN NOT NULL,
    cut_short BOOLEAN NOT NULL
);

CREATE TABLE all_runs.contact_chains (
    run_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    in_degree INTEGER NOT NULL,
    out_degree INTEGER NOT NULL,
    ingoing_chain INTEGER NOT NULL,
    outgoing_chain INTEGER NOT NULL,
    traced BOOLEAN NOT NULL
);

CREATE TABLE all_runs.traces (
    run_id INTEGER NOT NULL,
    root VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    node VARCHAR NOT NULL,
    moves INTEGER NOT NULL,
    via VARCHAR NOT NULL,
    step INTEGER NOT NULL
);

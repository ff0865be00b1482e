-- What each scenario does, in words, and the trade that it costs.
CREATE TABLE all_runs.scenarios (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    trade_lost DOUBLE NOT NULL
);

-- An outbreak under way.
CREATE TABLE all_runs.investigation (
    run_id INTEGER NOT NULL,
    disease VARCHAR NOT NULL,
    course VARCHAR NOT NULL,
    beta_from DOUBLE NOT NULL,
    beta_to DOUBLE NOT NULL,
    tested INTEGER NOT NULL,
    positives INTEGER NOT NULL,
    markets VARCHAR,
    step INTEGER,
    introduced_from INTEGER,
    introduced_to INTEGER,
    introductions INTEGER,
    converged BOOLEAN,
    beta DOUBLE,
    beta_low DOUBLE,
    beta_high DOUBLE,
    undetected DOUBLE,
    undetected_low DOUBLE,
    undetected_high DOUBLE,
    horizon_steps BIGINT,
    future_trade VARCHAR
);

CREATE TABLE all_runs.investigation_notes (
    run_id INTEGER NOT NULL,
    level VARCHAR NOT NULL,
    remark VARCHAR NOT NULL
);

CREATE TABLE all_runs.test_results (
    run_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    step INTEGER NOT NULL,
    result VARCHAR NOT NULL,
    test VARCHAR NOT NULL,
    sensitivity DOUBLE NOT NULL,
    specificity DOUBLE NOT NULL,
    samples INTEGER NOT NULL,
    line BIGINT NOT NULL
);

CREATE TABLE all_runs.infection_risk (
    run_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    infected DOUBLE NOT NULL,
    infectious DOUBLE NOT NULL,
    latent DOUBLE NOT NULL,
    result VARCHAR
);

CREATE TABLE all_runs.probable_origins (
    run_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    probability DOUBLE NOT NULL,
    step INTEGER NOT NULL
);

CREATE TABLE all_runs.introduction_dates (
    run_id INTEGER NOT NULL,
    step INTEGER NOT NULL,
    probability DOUBLE NOT NULL
);

CREATE TABLE all_runs.infection_sources (
    run_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    infected DOUBLE NOT NULL,
    source VARCHAR,
    step INTEGER,
    weight DOUBLE,
    probability DOUBLE,
    source_probability DOUBLE,
    outside DOUBLE NOT NULL
);

CREATE TABLE all_runs.undetected_cases (
    run_id INTEGER NOT NULL,
    region VARCHAR,
    infected DOUBLE NOT NULL,
    infectious DOUBLE NOT NULL
);

CREATE TABLE all_runs.beta_evidence (
    run_id INTEGER NOT NULL,
    beta DOUBLE NOT NULL,
    probability DOUBLE NOT NULL
);

CREATE TABLE all_runs.visiting_list (
    run_id INTEGER NOT NULL,
    rank INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    prevented DOUBLE NOT NULL,
    infected DOUBLE NOT NULL,
    infectious DOUBLE NOT NULL,
    type VARCHAR,
    region VARCHAR,
    source VARCHAR,
    step INTEGER,
    weight DOUBLE,
    tested_step INTEGER
);

CREATE TABLE all_runs.forecast (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    step INTEGER NOT NULL,
    new_cases DOUBLE NOT NULL,
    cases_median DOUBLE NOT NULL,
    cases_low DOUBLE NOT NULL,
    cases_high DOUBLE NOT NULL
);

CREATE TABLE all_runs.forecast_scenarios (
    run_id INTEGER NOT NULL,
    rank INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    trade_lost DOUBLE NOT NULL,
    new_cases DOUBLE NOT NULL,
    cases_median DOUBLE NOT NULL,
    cases_low DOUBLE NOT NULL,
    cases_high DOUBLE NOT NULL,
    prevented DOUBLE NOT NULL
);

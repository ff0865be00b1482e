-- What several runs have in common is kept once. The tables that give up their names here are
-- views from now on, with the same rows. The next run or pruning takes the earlier graphs apart.
ALTER TABLE all_runs.nodes RENAME TO whole_nodes;
ALTER TABLE all_runs.edges RENAME TO whole_edges;
ALTER TABLE all_runs.contacts RENAME TO whole_contacts;
ALTER TABLE all_runs.origin_sizes RENAME TO whole_origin_sizes;
ALTER TABLE all_runs.node_sensitivity RENAME TO whole_node_sensitivity;
ALTER TABLE all_runs.whole_nodes ADD COLUMN node_id INTEGER;
ALTER TABLE all_runs.whole_nodes ADD COLUMN graph_set INTEGER;
ALTER TABLE all_runs.whole_contacts ADD COLUMN graph_set INTEGER;

CREATE TABLE all_runs.earlier_nodes (
    graph_set INTEGER NOT NULL,
    node_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    region VARCHAR,
    type VARCHAR,
    x DOUBLE,
    y DOUBLE,
    mu DOUBLE
);

CREATE TABLE all_runs.earlier_contacts (
    graph_set INTEGER NOT NULL,
    tick BIGINT NOT NULL,
    source_id INTEGER NOT NULL,
    target_id INTEGER NOT NULL,
    weight DOUBLE NOT NULL
);

CREATE TABLE all_runs.earlier_origin_sizes (
    run_id INTEGER NOT NULL,
    disease VARCHAR NOT NULL,
    markets VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    node_id INTEGER NOT NULL,
    runs INTEGER NOT NULL,
    mean_size DOUBLE NOT NULL,
    mean_error DOUBLE NOT NULL,
    cut_at INTEGER,
    place BIGINT NOT NULL
);

CREATE TABLE all_runs.earlier_node_sensitivity (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    node_id INTEGER NOT NULL,
    share DOUBLE NOT NULL,
    place BIGINT NOT NULL
);

CREATE TABLE all_runs.graph_sets (
    graph_set INTEGER NOT NULL,
    graph_id INTEGER NOT NULL
);

CREATE TABLE all_runs.stored_graphs (
    graph_id INTEGER NOT NULL,
    first_tick BIGINT,
    is_whole BOOLEAN NOT NULL
);

CREATE TABLE all_runs.run_parts (
    run_id INTEGER NOT NULL,
    part VARCHAR NOT NULL
);

CREATE TABLE all_runs.rejected_parts (
    part VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    line BIGINT NOT NULL,
    reason VARCHAR NOT NULL,
    text VARCHAR
);

CREATE TABLE all_runs.boundary_parts (
    part VARCHAR NOT NULL,
    region VARCHAR,
    geometry JSON NOT NULL
);

CREATE TEMP TABLE found_parts AS
SELECT
    run_id,
    file,
    line // 50000 AS stretch,
    sha256(string_agg(
        to_json({'file': file, 'line': line, 'reason': reason, 'text': text}) || chr(10), '' ORDER BY rowid
    )) AS part
FROM all_runs.rejected_rows
GROUP BY ALL
UNION ALL
SELECT
    run_id,
    NULL,
    NULL,
    sha256(string_agg(
        to_json({'region': region, 'geometry': geometry::VARCHAR}) || chr(10), '' ORDER BY rowid
    ))
FROM all_runs.boundaries
GROUP BY run_id;

INSERT INTO all_runs.run_parts SELECT run_id, part FROM found_parts ORDER BY ALL;

DELETE FROM found_parts WHERE (part, run_id) NOT IN (SELECT (part, min(run_id)) FROM found_parts GROUP BY part);

INSERT INTO all_runs.rejected_parts
SELECT p.part, r.file, r.line, r.reason, r.text
FROM all_runs.rejected_rows AS r
JOIN found_parts AS p ON p.run_id = r.run_id AND p.file = r.file AND p.stretch = r.line // 50000
ORDER BY r.rowid;

INSERT INTO all_runs.boundary_parts
SELECT p.part, b.region, b.geometry
FROM all_runs.boundaries AS b
JOIN found_parts AS p ON p.run_id = b.run_id AND p.file IS NULL
ORDER BY b.rowid;

DROP TABLE found_parts;
DROP TABLE all_runs.rejected_rows;
DROP TABLE all_runs.boundaries;

CREATE TABLE all_runs.pruned_runs (
    run_id INTEGER NOT NULL,
    pruned_at TIMESTAMP NOT NULL
);

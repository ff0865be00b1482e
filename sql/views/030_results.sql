-- One row is an input file.
CREATE OR REPLACE VIEW input_files AS
SELECT * EXCLUDE (run_id) FROM all_runs.input_files WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is an input row that was not used.
CREATE OR REPLACE VIEW rejected_rows AS
SELECT * EXCLUDE (run_id) FROM all_runs.rejected_rows WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is something that the run told its user.
CREATE OR REPLACE VIEW notes AS
SELECT * EXCLUDE (run_id) FROM all_runs.notes WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is a region's giant strongly connected component.
CREATE OR REPLACE VIEW region_networks AS
SELECT * EXCLUDE (run_id) FROM all_runs.region_networks WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is the threshold of a region, recovery probability and model.
CREATE OR REPLACE VIEW thresholds AS
SELECT t.* EXCLUDE (run_id), r.step_seconds / 86400 / t.mu AS infectious_days
FROM all_runs.thresholds AS t
JOIN latest_run AS r USING (run_id);

-- One row sums up the simulated outbreaks of a region, recovery and transmission probability.
CREATE OR REPLACE VIEW sweeps AS
SELECT * EXCLUDE (run_id) FROM all_runs.sweeps WHERE run_id = (SELECT run_id FROM latest_run);

-- One row counts the simulated outbreaks of one final size at one point of a sweep.
CREATE OR REPLACE VIEW outbreak_sizes AS
SELECT * EXCLUDE (run_id) FROM all_runs.outbreak_sizes WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is a feature of the study's GeoJSON file.
CREATE OR REPLACE VIEW boundaries AS
SELECT * EXCLUDE (run_id) FROM all_runs.boundaries WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is a doubt about how the files were read, which could change the results.
CREATE OR REPLACE VIEW doubts AS
SELECT * EXCLUDE (run_id) FROM all_runs.doubts WHERE run_id = (SELECT run_id FROM latest_run);

-- The one row is the latest finished run, which the other views show.
CREATE OR REPLACE VIEW latest_run AS
SELECT * FROM main.runs WHERE status = 'finished' ORDER BY run_id DESC LIMIT 1;

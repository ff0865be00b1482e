-- One row is a caveat of the run, as a code with its values. Runs of formats before 15 have only the message.
CREATE OR REPLACE VIEW findings AS
WITH told AS (
    SELECT 'study' AS concerns, * FROM main.notes
    UNION ALL BY NAME
    SELECT 'outbreak' AS concerns, * RENAME (remark AS message) FROM main.investigation_notes
)
SELECT code, CASE WHEN doubt THEN 'doubt' ELSE level END AS level, concerns, region, subject, facts, message
FROM told
WHERE code IS NOT NULL OR level = 'warning';

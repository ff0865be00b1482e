-- The one row counts the contacts that differ between two runs, and says when they took place.
SELECT
    count(*) FILTER (weight_before = 0) AS added,
    count(*) FILTER (weight_after = 0) AS removed,
    count(*) FILTER (weight_before > 0 AND weight_after > 0) AS reweighted,
    coalesce(min(time)::VARCHAR, min(time_value)::VARCHAR) AS earliest,
    coalesce(max(time)::VARCHAR, max(time_value)::VARCHAR) AS latest
FROM changed_contacts($before, $after);

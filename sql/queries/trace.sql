-- One row is a holding that is linked to $holding in the direction $ahead.
SELECT * FROM all_runs.trace_of($holding, $first, $last, $same_day, $ahead);

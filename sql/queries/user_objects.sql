-- One row is a table, macro or view in an attached database that epicore did not make, in an order
-- in which they can be made again. The catalog does not hold the whole definition of a macro.
WITH objects AS (
    SELECT 'TABLE' AS kind, database_name, schema_name, table_name AS name, sql, 0 AS position
    FROM duckdb_tables()
    UNION ALL
    SELECT 'VIEW', database_name, schema_name, view_name, sql, view_oid
    FROM duckdb_views()
    WHERE NOT internal AND NOT coalesce(ends_with(comment, $mark), false)
    UNION ALL
    SELECT 'MACRO', database_name, schema_name, function_name, NULL, function_oid
    FROM duckdb_functions()
    WHERE NOT internal AND NOT coalesce(ends_with(comment, $mark), false)
)
SELECT kind, schema_name, name, sql
FROM objects
WHERE database_name = $catalog AND schema_name <> 'all_runs'
GROUP BY ALL
ORDER BY min(position), name;

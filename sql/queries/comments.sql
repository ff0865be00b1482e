-- One row is a table, view, column or macro that has a comment, as all of epicore's do, or a column
-- in all_runs. Whatever is replaced loses its comment. Its definition would not tell as much, since
-- DuckDB spells that differently once it has been stored.
WITH objects AS (
    SELECT database_name, schema_name, table_name AS name, '' AS "column", comment FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, '', comment FROM duckdb_views()
    UNION ALL
    SELECT database_name, schema_name, table_name, column_name, comment FROM duckdb_columns()
    UNION ALL
    SELECT database_name, schema_name, function_name, '', comment FROM duckdb_functions()
)
SELECT * EXCLUDE (database_name) FROM objects
WHERE database_name = current_database() AND (comment IS NOT NULL OR (schema_name = 'all_runs' AND "column" <> ''))
ORDER BY ALL;

-- One row is a column of a view or table, views first.
SELECT schema_name, table_name, t.comment AS about, column_name, data_type, c.comment
FROM duckdb_columns() AS c
LEFT JOIN (
    SELECT database_name, schema_name, table_name, comment FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, comment FROM duckdb_views()
) AS t USING (database_name, schema_name, table_name)
WHERE database_name = current_database() AND NOT c.internal
ORDER BY schema_name DESC, table_name, column_index;

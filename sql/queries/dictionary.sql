-- One row is a column of a view or table, views first.
SELECT schema_name, table_name, t.comment AS about, column_name, data_type, c.comment
FROM duckdb_columns() AS c
LEFT JOIN duckdb_tables() AS t USING (database_name, schema_name, table_name)
WHERE database_name = current_database() AND NOT c.internal
ORDER BY schema_name DESC, table_name, column_index;

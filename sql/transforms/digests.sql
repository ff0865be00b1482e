-- One row is a record, with hashes that stay the same from one version of DuckDB to the next.
SELECT
    (md5_number(identity) & 18446744073709551615)::UBIGINT AS identity,
    (md5_number(content) & 4294967295)::UINTEGER AS content,
    moment,
    counted
FROM texts;

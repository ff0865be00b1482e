-- Does every row of every file add up, and why were rows set aside?
SELECT q.file, q.rows_read, q.rows_used, r.reason, count(r.line) AS set_aside, min(r.line) AS first_line
FROM data_quality AS q
LEFT JOIN rejected_rows AS r USING (file)
GROUP BY ALL
ORDER BY q.file, set_aside DESC;

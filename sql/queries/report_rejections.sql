-- One row is a reason for which rows of a file were rejected, commonest first.
SELECT file, reason, count(*) AS rows, min(line) AS first_line
FROM rejected_rows
GROUP BY file, reason
ORDER BY rows DESC, file, reason;

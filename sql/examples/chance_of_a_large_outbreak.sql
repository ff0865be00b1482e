-- How likely is it that one introduction reaches ten holdings or more?
SELECT region, mu_label, beta,
    coalesce(sum(outbreaks) FILTER (size >= 10), 0) / sum(outbreaks) AS chance
FROM outbreak_sizes
GROUP BY region, mu_label, beta
ORDER BY region, mu_label, beta;

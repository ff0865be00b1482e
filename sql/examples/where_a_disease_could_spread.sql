-- In which regions could a disease with a transmission probability of 0.05 spread?
SELECT region, mu_label, beta_crit, 0.05 / beta_crit AS times_the_threshold
FROM thresholds
WHERE model = 'cb' AND beta_crit < 0.05
ORDER BY times_the_threshold DESC;

-- Which regions are most at risk, and how sure is that?
SELECT cb.mu_label, cb.region, cb.beta_crit AS contact_based, mc.beta_crit AS simulated,
    mc.beta_low, mc.beta_high
FROM thresholds AS cb
LEFT JOIN thresholds AS mc ON (mc.region, mc.mu_label, mc.model) = (cb.region, cb.mu_label, 'mc')
WHERE cb.model = 'cb' AND cb.status = 'found'
ORDER BY cb.mu_label, cb.beta_crit;

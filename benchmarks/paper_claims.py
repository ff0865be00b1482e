"""The figures of docs/methods/validation.md, from the database of examples/conference.toml."""

import sys

import duckdb

CLAIMS = {
    "network": "SELECT nodes, edges / nodes AS mean_degree FROM region_networks",
    "thresholds": """
        SELECT mu_label, model, beta_crit, beta_low, beta_high
        FROM thresholds ORDER BY mu, beta_crit""",
    "limits": "SELECT * EXCLUDE (region, mu) FROM limits WHERE mu_label = '2.85e-4'",
    "node risk": """
        WITH wide AS (PIVOT node_risk ON model USING first(vulnerability) AS v, first(arrival) AS t
                      GROUP BY node)
        SELECT count(*) AS nodes,
            count_if(ib_v >= cb_v) AS ib_above_cb, count_if(cb_v >= mc_v) AS cb_above_mc,
            avg(cb_v / mc_v - 1) AS cb_vulnerability, avg(ib_v / mc_v - 1) AS ib_vulnerability,
            count_if(cb_t < mc_t) AS cb_early, count_if(ib_t < mc_t) AS ib_early,
            avg(cb_t / mc_t - 1) AS cb_arrival, avg(ib_t / mc_t - 1) AS ib_arrival
        FROM wide WHERE node <> '94'""",
    "sizes after three days": """
        SELECT outbreak, beta, model, size, major_size FROM trajectories WHERE step = 12957
        ORDER BY ALL""",
    "largest excess of CB over the major outbreaks' mean": """
        SELECT outbreak, max(cb.size - mc.major_size) AS nodes
        FROM (FROM trajectories WHERE model = 'cb') AS cb
        JOIN (FROM trajectories WHERE model = 'mc') AS mc USING (outbreak, beta, step)
        WHERE outbreak LIKE 'from%' GROUP BY ALL ORDER BY ALL""",
    "minor outbreaks, and those of 10 to 30 nodes": """
        SELECT outbreak, sum(outbreaks * (size <= 20)::INT) / sum(outbreaks) AS minor,
            sum(outbreaks * (size BETWEEN 10 AND 30)::INT) / sum(outbreaks) AS between_peaks
        FROM sizes_over_time WHERE step = 12957 AND outbreak LIKE 'from%'
        GROUP BY ALL ORDER BY ALL""",
    "final size over the major outbreaks' mean, for beta above 0.02": """
        SELECT mu_label, min(cb / mc_major), max(cb / mc_major),
            min(ib / mc_major), max(ib / mc_major)
        FROM final_sizes WHERE beta > 0.02 GROUP BY mu, mu_label ORDER BY mu""",
    "shares of small, middling and large outbreaks": """
        SELECT beta, sum(outbreaks * (size <= 10)::INT) / sum(outbreaks) AS up_to_10,
            sum(outbreaks * (size BETWEEN 11 AND 50)::INT) / sum(outbreaks) AS up_to_50,
            sum(outbreaks * (size > 50)::INT) / sum(outbreaks) AS larger
        FROM outbreak_sizes WHERE mu_label = '2.85e-4' AND beta IN (0.003, 0.01, 0.02, 0.1)
        GROUP BY ALL ORDER BY ALL""",
    "change of rank with beta": """
        SELECT median(spread), max(spread)
        FROM (SELECT max(rank) - min(rank) AS spread FROM vulnerability GROUP BY node)""",
}

if __name__ == "__main__":
    path = sys.argv[1] if len(sys.argv) > 1 else "data/processed/conference.duckdb"
    with duckdb.connect(path, read_only=True) as connection:
        for claim, query in CLAIMS.items():
            print(claim)
            connection.sql(query).show(max_width=250, max_rows=100)

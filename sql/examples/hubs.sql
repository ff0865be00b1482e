-- Which holdings both buy from and sell to many others?
SELECT node, region, type, in_degree, out_degree, total_strength
FROM node_statistics
ORDER BY in_degree * out_degree DESC, node
LIMIT 20;

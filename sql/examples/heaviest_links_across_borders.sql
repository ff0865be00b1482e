-- Which links carry most animals from one region to another?
SELECT e.source, s.region AS source_region, e.target, t.region AS target_region, e.contacts, e.weight
FROM edges AS e
JOIN nodes AS s ON s.node = e.source
JOIN nodes AS t ON t.node = e.target
WHERE s.region <> t.region
ORDER BY e.weight DESC, e.source, e.target
LIMIT 20;

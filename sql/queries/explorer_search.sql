-- One row is a node whose identifier contains $text, the closest match first.
SELECT node, type, region
FROM nodes
WHERE contains(lower(node), lower($text))
ORDER BY node <> $text, NOT starts_with(lower(node), lower($text)), length(node), node
LIMIT $most;

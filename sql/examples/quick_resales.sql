-- Which holdings send animals on within six steps of receiving some, and how often?
SELECT sent.source AS node, count(*) AS quick_departures, sum(sent.weight) AS weight
FROM contacts AS sent
ASOF JOIN contacts AS received ON received.target = sent.source AND received.step < sent.step
WHERE sent.step - received.step <= 6
GROUP BY node
ORDER BY quick_departures DESC, node
LIMIT 20;

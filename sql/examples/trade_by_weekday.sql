-- On which days of the week is there most trade?
SELECT dayname(time) AS weekday, avg(contacts) AS contacts_a_step, avg(weight) AS weight_a_step
FROM activity
GROUP BY weekday, isodow(time)
ORDER BY isodow(time);

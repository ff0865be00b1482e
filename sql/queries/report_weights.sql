-- The one row says whether any contact has a weight other than 1.
SELECT coalesce(bool_or(weight <> 1), false) AS weighted FROM contacts;

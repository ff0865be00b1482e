-- One row is a record of a stretch of whole steps, in the order in which the models read contacts.
-- Rows of one contact are neighbours, in an order that no thread decides, so their sum is always
-- the same.
SELECT step, pair, weight FROM records ORDER BY step, pair, weight;

-- One row is a directed pair of nodes, in the order of their indices. `pair` is the source's index
-- in the upper 32 bits and the target's in the lower, since one number groups faster than two.
SELECT DISTINCT pair FROM records ORDER BY pair;

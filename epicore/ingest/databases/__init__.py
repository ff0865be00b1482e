"""Reading a database: the result of a query becomes a file in memory."""

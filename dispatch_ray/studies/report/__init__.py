"""`report`: the tables and figures of stored jobs, for a paper."""

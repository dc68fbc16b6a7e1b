//! Hash tables, LSH Forest, joins and stored indexes for any hash family.

"""`formulate`: models to which a user adds constraints."""

"""The paper's own four algorithms, written as it states them."""

"""The methods `nlp` and `mpec`, and their variants."""

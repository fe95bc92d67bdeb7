"""Reading and writing a city: JSON, route tables, and the warnings about units."""

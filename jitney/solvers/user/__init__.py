"""Finding, importing and running methods that users wrote."""

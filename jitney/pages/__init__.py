"""What results share as they are shown: `results` gives tables and JSON, `html` pages, and `plots` figures."""

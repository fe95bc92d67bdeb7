"""What every self-contained page and every plot shares: `html` renders templates, `plots` draws figures."""

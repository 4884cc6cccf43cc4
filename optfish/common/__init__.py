"""What every layer uses: errors, arrays, text, tables, safe writing, and the base of declarations."""

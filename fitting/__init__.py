"""Scripts that fit the coefficients which labedit ships."""

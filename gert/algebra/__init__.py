"""The bottom layer: values and formulas in, FLINT polynomials inside, sympy and certified numbers out."""

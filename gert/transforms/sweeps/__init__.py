"""One formula at many points: floats with an error bound first, and more digits only where it is too wide."""

"""Kernels for economic dispatch. Power is in MW and cost in $/h."""

"""Quipper's ASCII format. `syntax` splits it into statements, and `reader` follows their wires."""

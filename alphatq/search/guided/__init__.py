"""The Toffoli walk that accepts moves by an energy, and the guide that sets that energy."""

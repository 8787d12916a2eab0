"""The walk on Waring decompositions, which lowers the T-count."""

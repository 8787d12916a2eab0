"""OpenQASM 2 and 3.

Reading: `syntax2` and `syntax3` make the reference parser's tree of either version, and a `machine`
runs it, with a handler for each kind of statement. What is known before the circuit runs is worked
out, and the rest becomes gates. Start at `reader`, which lists the handlers. `writer` goes the
other way.
"""

"""Short programs that would unroll, recurse or grow past a limit, each with the limit's name."""

import subprocess
import sys

MEMORY_CAP = 2 * 2**30
_HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[8] q;\n'


def _doubling(template, levels=60):
    return "".join(template.format(i + 1, i) for i in range(levels))


_BODIES = {
    "long loop": ("for int i in [0:10**18] t q[0];", "limit"),
    "loop that uses its variable": ("for int i in [0:10**12] t q[i % 8];", "limit"),
    "nested loops": (
        "for int i in [0:999] for int j in [0:999] for int k in [0:999] t q[(i + j + k) % 8];",
        "limit",
    ),
    "loop with no gates": ("int n = 0; for int i in [0:10**12] n += i;", "limit"),
    "endless while": ("int n = 0; while (n >= 0) { n = n % 5 + 1; t q[n]; }", "limit"),
    "large power": ("gate g a { t a; h a; } pow(10**12) @ g q[0];", "limit"),
    "doubling gates": (
        "gate g0 a { t a; h a; }" + _doubling("gate g{0} a {{ g{1} a; g{1} a; }}") + "g60 q[0];",
        "limit",
    ),
    "doubling gates with angles": (
        "gate g0(r) a { rz(r) a; }"
        + _doubling("gate g{0}(r) a {{ g{1}(r + 1) a; g{1}(r / 3) a; }}")
        + "g60(0.1) q[0];",
        "limit",
    ),
    "doubling subroutines": (
        "def f0(qubit a) { t a; }"
        + _doubling("def f{0}(qubit a) {{ f{1}(a); f{1}(a); }}")
        + "f60(q[0]);",
        "limit",
    ),
    "recursive subroutine": ("def f(qubit a) { t a; f(a); } f(q[0]);", "limit"),
    "branching recursion": (
        "def f(int n, qubit a) { if (n > 0) { f(n - 1, a); f(n - 1, a); } t a; } f(30, q[0]);",
        "limit",
    ),
    "recursive gate": ("gate g a { g a; } g q[0];", "'g'"),
    "doubling formula": (
        "input float a; float b = a; for int i in [0:99] b = b * b + b; rz(b) q[0];",
        "limit",
    ),
    "long formula in a loop": (
        "for int i in [0:10**9] rz(" + "+".join(["sin(i * 0.1)"] * 80) + ") q[0];",
        "limit",
    ),
    "wide arithmetic in a loop": (
        "uint[900000] n = 3; while (n > 0) { n = n * n + 2; }",
        "limit",
    ),
    "large array in a loop": (
        "array[int[8], 40000] a; array[int[8], 40000] b; for int i in [0:10**9] { a = b; }",
        "limit",
    ),
    "huge number": ("const int n = 9 ** 9 ** 9 ** 9; t q[n];", "limit|large"),
    "huge shift": ("const int n = 1 << 10**12; t q[n];", "limit|large"),
    "huge register": ("qubit[10**9] r;", "limit"),
    "huge bit register": ("bit[10**12] c;", "limit"),
    "huge integer type": ("uint[10**12] n = 1; n = ~n;", "limit|width"),
    "huge array": ("array[int[8], 10**5, 10**5] a;", "limit"),
    "doubling alias": ("let a0 = q;" + _doubling("let a{0} = a{1} ++ a{1};"), "limit|twice|itself"),
    "many controls": (
        "qubit[9000] r; ctrl(8999) @ h " + ", ".join(f"r[{i}]" for i in range(9000)) + ";",
        "limit",
    ),
    "deep brackets": ("rz(" + "(" * 5000 + "1" + ")" * 5000 + ") q[0];", "limit"),
    "long sum": ("input float a; rz(" + "+".join(["a"] * 20_000) + ") q[0];", "terms"),
    "many signs": ("rz(" + "-" * 20_000 + "1) q[0];", "limit"),
    "deep conditions": ("bit c = measure q[0];" + "if (c) " * 3000 + "t q[0];", "limit"),
}
PROGRAMS = {name: (_HEAD + body, cause) for name, (body, cause) in _BODIES.items()}


def optimize_under_cap(source, target):
    capped = f"import resource; resource.setrlimit(resource.RLIMIT_DATA, [{MEMORY_CAP}] * 2)"
    code = f"{capped}; from alphatq.cli import main; main()"
    command = [sys.executable, "-c", code, "optimize", source, "-o", target]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)

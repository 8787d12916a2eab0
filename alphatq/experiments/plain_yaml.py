"""YAML with the scalars of version 1.2, where `0100` is a hundred, and `yes` and `5:7` are text."""

import re

import yaml

_TAG = "tag:yaml.org,2002:"
_DIGITS = "[0-9][0-9_]*"
_PATTERNS = {
    "null": "~|null|Null|NULL|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": f"[-+]?{_DIGITS}|0o[0-7]+|0x[0-9a-fA-F]+",
    "float": rf"[-+]?(\.{_DIGITS}|{_DIGITS}(\.[0-9_]*)?)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": "<<",
}


class PlainLoader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + kind, re.compile(f"(?:{form})$")) for kind, form in _PATTERNS.items()]
    }

    def whole_number(self, node: yaml.ScalarNode) -> int:
        text = self.construct_scalar(node).replace("_", "")
        return int(text, 0 if text.startswith(("0o", "0x")) else 10)


PlainLoader.add_constructor(_TAG + "int", PlainLoader.whole_number)

"""The settings of the game and of its demonstrations. The defaults are the `small` preset."""

import re
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _whole(value: object) -> object:
    """Refuses true and false, and reads `1e+06`, which is how Helm writes a million."""
    if isinstance(value, bool):
        raise ValueError("should be a whole number")
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d\d?", value):
        return float(value)
    return value


def _number(value: object) -> object:
    """Refuses true and false, and reads `1:30` as 90, as YAML 1.1 does."""
    if isinstance(value, bool):
        raise ValueError("should be a number")
    if isinstance(value, str) and re.fullmatch(r"\d{1,9}(:[0-5]?\d){1,2}", value):
        return sum(int(part) * 60**k for k, part in enumerate(value.split(":")[::-1]))
    return value


Count = Annotated[int, Field(ge=1, lt=2**31), BeforeValidator(_whole)]
Natural = Annotated[int, Field(ge=0, lt=2**31), BeforeValidator(_whole)]
Real = Annotated[float, BeforeValidator(_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]


class Section(BaseModel):
    """A group of settings. Unknown names are refused, and docstrings go into the JSON schema."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class GameSettings(Section):
    """The rules of TensorGame."""

    size: Count | None = None
    """N, the side of the tensor that the network sees. By default, the largest target's."""
    max_moves: Count | None = None
    """The move limit. By default it grows with N, up to 250."""
    history: Natural | None = None
    """The number of past factors that the network sees. By default, those a gadget can use."""
    complete_toffolis: bool | None = None
    """Whether three independent factors in a row become a Toffoli. By default they do when
    gadgets are priced and Toffolis alone can make every target."""
    own_basis_share: Share = 0.25
    """The share of games played with no change of basis."""
    basis_additions: Annotated[Real, Field(ge=0)] = 0.35
    """The mean number of off-diagonal ones, per variable, in the two triangular factors of a
    change of basis."""


class DemonstrationSettings(Section):
    """Synthetic demonstrations: random factors, and the tensor that they make."""

    max_moves: Count | None = None
    """The length of the longest. By default, two thirds of the move limit."""
    density: Annotated[Real, Field(gt=0, lt=1)] | None = None
    """The share of ones in a factor. By default each demonstration draws its own, from 0.5/N to
    2.7/N."""
    gadget_share: Share = 0.9
    """The share of demonstrations that hold gadgets."""
    max_gadgets: Count = 15
    """The most gadgets in one demonstration, if they fit."""
    toffoli_share: Share = 0.8
    """The share of gadgets that are Toffolis. The others are CS gates."""

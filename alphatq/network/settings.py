"""The shape of the network. The defaults are the `small` preset."""

from typing import Annotated, Literal

from pydantic import Field

from alphatq.environment.settings import Count, Section


class NetworkSettings(Section):
    """The shape of the network. A run cannot be resumed with another."""

    torso: Literal["symmetrized", "fixed-beta", "axial"] = "symmetrized"
    """Symmetrized axial attention with a learned β, with β = 1/2, or plain axial attention."""
    layers: Count = 1
    """Torso layers. Each attends along the rows, then along the columns."""
    heads: Count = 1
    """Attention heads."""
    head_depth: Count = 16
    """Channels of each attention head. The torso has `heads · head_depth` channels."""
    index_free: bool = True
    """Whether the torso also reads the tensor in ways that no index permutation changes. The
    paper's does not; a small network learns faster with it."""
    readout: Count = 8
    """Channels of each torso cell that the policy and value heads read."""
    width: Count = 128
    """The width of the policy and value heads."""
    blocks: Count = 2
    """Residual blocks that the two heads share."""
    chunk: Annotated[int, Field(ge=1, le=16, strict=True)] = 10
    """The most entries of a factor that the policy predicts at once."""
    quantiles: Count = 8
    """Quantiles of the return that the value head predicts."""
    permutations: Count = 8
    """The number of index permutations in use, the identity among them."""

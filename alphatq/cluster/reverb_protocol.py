"""The part of Reverb's gRPC protocol that we speak. An item is one vector of bytes."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import cramjam
import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

_FIELDS: dict[str, dict[str, tuple[int, str]]] = {
    "Dimension": {"size": (1, "int64")},
    "Shape": {"dimensions": (2, "Dimension[]")},
    "Tensor": {"dtype": (1, "int32"), "shape": (2, "Shape"), "content": (4, "bytes")},
    "Tensors": {"tensors": (1, "Tensor[]")},
    "Range": {"episode": (1, "uint64")},
    "Chunk": {
        "key": (1, "uint64"),
        "range": (2, "Range"),
        "data": (5, "Tensors"),
        "tensor_count": (6, "int32"),
        "uncompressed_size": (7, "int64"),
    },
    "Slice": {"chunk": (1, "uint64"), "offset": (2, "int32"), "length": (3, "int32")},
    "Column": {"slices": (1, "Slice[]")},
    "Trajectory": {"columns": (1, "Column[]")},
    "Item": {
        "key": (1, "uint64"),
        "table": (2, "string"),
        "priority": (5, "double"),
        "trajectory": (8, "Trajectory"),
    },
    "InsertRequest": {"chunks": (1, "Chunk[]"), "items": (2, "Item[]")},
    "InsertResponse": {"keys": (1, "uint64[]")},
    "Timeout": {"milliseconds": (1, "int64")},
    "SampleRequest": {"table": (1, "string"), "count": (2, "int64"), "patience": (3, "Timeout")},
    "SampleInfo": {"item": (1, "Item")},
    "Sample": {"info": (1, "SampleInfo"), "chunks": (2, "Chunk[]")},
    "SampleResponse": {"samples": (1, "Sample[]")},
    "Calls": {"completed": (2, "int64")},
    "Limiter": {"inserts": (5, "Calls"), "samples": (6, "Calls")},
    "Table": {"limiter": (5, "Limiter"), "size": (7, "int64"), "name": (8, "string")},
    "InfoRequest": {},
    "InfoResponse": {"tables": (2, "Table[]")},
}
"""Each message's fields, with their numbers and types. Only those travel, not the names."""

_UINT8 = 4
"""TensorFlow's number for the type."""
_ITEMS_PER_MESSAGE = 64
_DEADLINE_SECONDS = 20
_PATIENCE_MILLISECONDS = 50
"""How long a sample may wait for the rate limiter."""
_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.max_reconnect_backoff_ms", 5000),
    ("grpc.dns_min_time_between_resolutions_ms", 5000),
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
)


def _message_classes() -> dict[str, Any]:
    field_type = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="reverb.proto", syntax="proto3")
    for name, fields in _FIELDS.items():
        message = file.message_type.add(name=name)
        for field_name, (number, written) in fields.items():
            kind = written.removesuffix("[]")
            label = field_type.LABEL_OPTIONAL if kind == written else field_type.LABEL_REPEATED
            field = message.field.add(name=field_name, number=number, label=label)
            if kind in _FIELDS:
                field.type, field.type_name = field_type.TYPE_MESSAGE, kind
            else:
                field.type = field_type.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    find = pool.FindMessageTypeByName
    return {name: message_factory.GetMessageClass(find(name)) for name in _FIELDS}


_MESSAGES = _message_classes()


class TableInfo(NamedTuple):
    size: int
    inserts: int
    samples: int


def _insert_request(table: str, items: Sequence[bytes]) -> Any:
    """Each item is a trajectory of one step and one column, in a chunk of its own."""
    request = _MESSAGES["InsertRequest"]()
    for item in items:
        key = int.from_bytes(os.urandom(8))
        chunk = request.chunks.add(key=key, tensor_count=1, uncompressed_size=len(item))
        chunk.range.episode = key
        content = bytes(cramjam.snappy.compress_raw(item))
        dimensions = chunk.data.tensors.add(dtype=_UINT8, content=content).shape.dimensions
        dimensions.add(size=1)
        dimensions.add(size=len(item))
        trajectory = request.items.add(key=key, table=table, priority=1).trajectory
        trajectory.columns.add().slices.add(chunk=key, length=1)
    return request


def _item_of(sample: Any) -> bytes:
    """The first step of the first column. The official writer puts many steps in a chunk."""
    tensor = sample.chunks[0].data.tensors[0]
    steps = bytes(cramjam.snappy.decompress_raw(tensor.content))
    length = len(steps) // tensor.shape.dimensions[0].size
    start = length * sample.info.item.trajectory.columns[0].slices[0].offset
    return steps[start : start + length]


class Connection:
    """One server. A call raises `grpc.RpcError` if it is down, and later ones reconnect."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._channel = channel = grpc.insecure_channel(address, _CHANNEL_OPTIONS)

        def method(kind: Any, name: str, messages: str) -> Any:
            return kind(
                f"/deepmind.reverb.ReverbService/{name}",
                _MESSAGES[f"{messages}Request"].SerializeToString,
                _MESSAGES[f"{messages}Response"].FromString,
            )

        self._insert = method(channel.stream_stream, "InsertStream", "Insert")
        self._sample = method(channel.stream_stream, "SampleStream", "Sample")
        self._info = method(channel.unary_unary, "ServerInfo", "Info")

    def insert(self, table: str, items: Sequence[bytes]) -> None:
        """Returns once the server has acknowledged every item."""
        starts = range(0, len(items), _ITEMS_PER_MESSAGE)
        requests = [_insert_request(table, items[i : i + _ITEMS_PER_MESSAGE]) for i in starts]
        waiting = len(items)
        with _held_open(self._insert, requests) as responses:
            while waiting > 0:
                waiting -= len(next(responses).keys)

    def sample(self, table: str, count: int) -> list[bytes]:
        """Up to `count` items: as many as the rate limiter allows just now."""
        patience = {"milliseconds": _PATIENCE_MILLISECONDS}
        request = _MESSAGES["SampleRequest"](table=table, count=count, patience=patience)
        items: list[bytes] = []
        try:
            with _held_open(self._sample, [request]) as responses:
                while len(items) < count:
                    items += (_item_of(each) for each in next(responses).samples if each.chunks)
        except grpc.RpcError as error:
            if "Rate Limiter" not in error.details():
                raise
        return items

    def tables(self, seconds: float = 5, wait: bool = False) -> dict[str, TableInfo]:
        """With `wait`, a server that is not up yet is waited for."""
        found = self._info(_MESSAGES["InfoRequest"](), timeout=seconds, wait_for_ready=wait).tables
        return {
            each.name: TableInfo(
                each.size, each.limiter.inserts.completed, each.limiter.samples.completed
            )
            for each in found
        }

    def close(self) -> None:
        self._channel.close()


@contextmanager
def _held_open(method: Any, requests: Sequence[Any]) -> Iterator[Iterator[Any]]:
    """Gives a stream's responses. Reverb drops what it has not answered when the stream closes."""
    answered = threading.Event()

    def stream() -> Iterator[Any]:
        yield from requests
        answered.wait()

    try:
        yield method(stream(), timeout=_DEADLINE_SECONDS)
    finally:
        answered.set()

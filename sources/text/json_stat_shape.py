"""The shape that a JSON-stat dataset must have before it is unfolded."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from ...schemas.errors import InputError

_Position = Annotated[int, Field(ge=0, lt=2**63)]


class _Category(BaseModel):
    index: list[str] | dict[str, _Position] = []
    label: dict[str, str] = {}
    unit: dict[str, dict[str, Any]] = {}


class _Dimension(BaseModel):
    label: str | None = None
    category: _Category


class _Dataset(BaseModel):
    id: list[str]
    dimension: dict[str, _Dimension]
    value: list[Any] | dict[_Position, Any]
    status: str | list[str | None] | dict[_Position, str | None] | None = None
    extension: dict[str, Any] = {}


def check_shape(dataset: dict[str, Any]) -> None:
    """Raise InputError, naming the part, unless a dataset has all that the reader needs in the right types."""
    dimensions = dataset["dimension"] if isinstance(dataset["dimension"], dict) else {}
    names = dataset.get("id") or dimensions.get("id")  # the first version lists them among the dimensions
    listed = {name: dimensions.get(name, {}) for name in map(str, names if isinstance(names, list) else [])}
    try:
        _Dataset.model_validate(dataset | {"id": names or None, "dimension": listed})
    except ValidationError as error:
        first = error.errors()[0]
        part = "/".join(str(step) for step in first["loc"] if "[" not in str(step))
        raise InputError(f"the JSON-stat dataset is incomplete ({part}: {first['msg'].lower()})") from None

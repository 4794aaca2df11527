"""What the settings of every task are made of."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta

Weight = Annotated[float, Meta(ge=0, le=1e6)]
Seed = Annotated[int, Meta(ge=0, le=2**32)]
Iterations = Annotated[int, Meta(ge=1, le=100_000)]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    def as_dict(self) -> dict[str, Any]:
        """Plain values, as JSON would give them back."""
        return msgspec.json.decode(msgspec.json.encode(self))

    def as_recorded(self) -> dict[str, Any]:
        """``as_dict`` without the optional settings that are unset, for provenance and a batch's records.

        A setting that is added later has a default in its class, and so makes no stored result out of date.
        """
        unset = {field.name for field in msgspec.structs.fields(self) if getattr(self, field.name) == field.default}
        return {name: value for name, value in self.as_dict().items() if name not in unset}

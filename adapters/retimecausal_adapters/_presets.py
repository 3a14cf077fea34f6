"""Named sets of options."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, model_validator


class WithPresets(BaseModel):
    """Makes the option ``preset`` stand for a set of others. Options given beside it win."""

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @model_validator(mode="before")
    @classmethod
    def _expand_preset(cls, options: Any) -> Any:
        # An unknown name is left for the field's own validation, which lists the known ones.
        if isinstance(options, Mapping) and isinstance(options.get("preset"), str):
            return {**cls.presets.get(options["preset"], {}), **options}
        return options

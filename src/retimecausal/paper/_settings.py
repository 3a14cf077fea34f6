"""The estimator's options once they are checked, and the paper's table of defaults."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from retimecausal._errors import InputError
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

StructureStep = Callable[[TimeSeries], Graph]

# The options that depend on the mechanism.
_TABLE: dict[str, dict[str, Any]] = {
    "linear": {"penalty": 1e-2, "threshold": 0.2, "pruning": 0.15, "noise_injection": False},
    "nonlinear": {"penalty": 1e-4, "threshold": 0.1, "pruning": 0.01, "noise_injection": True},
}


class Settings(BaseModel, frozen=True, extra="forbid"):
    """`PaperReTimeCausal`'s parameters, which are documented there."""

    max_lag: int = Field(ge=1)
    mechanism: Literal["auto", "linear", "nonlinear"]
    n_iter: int = Field(ge=1)
    warm_up: int = Field(ge=0)
    noise_injection: bool
    smoothing: float = Field(ge=0, lt=1)
    threshold: float = Field(ge=0)
    pruning: float = Field(ge=0)
    penalty: float = Field(ge=0)
    n_features: int = Field(ge=1)
    bandwidth: float | None = Field(gt=0)
    back_projection: Literal["mean-jacobian", "rms-jacobian", "frequencies"]
    lasso_steps: int = Field(ge=1)
    n_splines: int = Field(ge=4)
    reuse_tests: bool
    hidden_units: int = Field(ge=1)
    learning_rate: float = Field(gt=0, allow_inf_nan=False)
    train_steps: int = Field(ge=1)
    batch_size: int = Field(ge=1)
    structure: StructureStep | None
    device: str
    random_state: int | None = Field(ge=0)


def settle(parameters: Mapping[str, Any], mechanism: str) -> Settings:
    """Check the parameters, and take those left at ``None`` from the table for ``mechanism``."""
    unset = {name: value for name, value in _TABLE[mechanism].items() if parameters[name] is None}
    try:
        return Settings(**{**parameters, **unset})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}={fault['input']!r}: {fault['msg']}") from None
